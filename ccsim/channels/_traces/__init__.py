"""Reading measured channels. `read` picks the format, and each format has a file of its own."""
