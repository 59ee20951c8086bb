"""The byte path: files, caches, codewords, packets and users. It knows no solver."""
