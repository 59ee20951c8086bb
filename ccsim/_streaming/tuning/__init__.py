"""Rivals that choose their own t and renditions, on a forecast of the channel."""
