"""Scenarios, the collector of trials, sweeps and streams."""
