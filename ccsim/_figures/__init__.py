"""Whole experiments that one command runs and draws."""
