"""A multilevel polar code with QAM, which knows nothing of caching.

1. Levels. Each of a block's 4,096 real samples is one of 2, 4, 8, 16 or 32 evenly spaced points,
   for up to 1, 2, 4, 6 or 8 bits a symbol. Each bit of the points' numbers is a level, which has a
   polar codeword of its own.
2. Choosing the data bits. Each level is taken for the binary Gaussian channel of the same capacity.
   The Gaussian approximation then gives every bit's reliability, and the most reliable bits of all
   levels carry data. This is done at the SNR where about one block in twenty fails. The same
   reliabilities predict the block errors, and so give the table.
3. Scrambling. The codewords are XORed with fixed random bits. Regular data, such as zeros, would
   otherwise use only some of the points, and change both the power and the errors.
4. Decoding goes from the lowest level up, by successive cancellation with min-sum. It works on
   about 200 blocks at a time, so the samples in memory do not grow with the file.

The tests compare it with a plain twin, and with AFF3CT's published curve for the (4096, 2048) code.
"""
