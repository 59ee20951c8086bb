"""Codewords as text."""
