"""Planning: how many members each codeword serves. Nothing here knows about bytes."""
