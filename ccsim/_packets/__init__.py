"""Codewords as bytes: their XOR, and the versioned format that carries them."""
