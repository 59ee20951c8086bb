"""Plans: what goes on the air, and when."""
