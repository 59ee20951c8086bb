"""Telling whether a user's code is still that which made a row."""
