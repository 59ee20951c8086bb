"""Packets as datagrams, and the repair of lost ones. Nothing here does I/O or reads a clock."""
