"""Clips, their split into descriptors, and their repair and quality."""
