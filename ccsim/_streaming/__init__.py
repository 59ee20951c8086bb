"""Video segment by segment: one loop, and the strategies that it plays."""
