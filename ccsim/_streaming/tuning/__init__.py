"""Rivals that choose their own t and renditions, on a forecast of the channel.

Tuning encodes the unicast streams, and reads every other size's PSNR off their curve, which it
extends past 1.5 times the descriptors' size at its mean slope. It encodes only the best design. It
leaves out designs whose descriptors would be under 32 bytes (16 with a tail), and any stream whose
rate is too low to encode. The best t is usually above the given one: a smaller rendition, stored
more often.

A tail aims at the 2.5th percentile and not at the 5th that is shown, because tuning pushes the
misses only just past its mark. Without a tail a coded rival always codes, so it can lose to
unicast.

A base is a second library with `levels=[1]`, which `centralized(K, K)` stores whole. Tuned streams
fill 98% of their bytes and not 96%, so a library that a user builds from the same flags is slightly
worse.
"""
