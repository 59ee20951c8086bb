"""Many deliveries: streams, sweeps and the paper's figures."""
