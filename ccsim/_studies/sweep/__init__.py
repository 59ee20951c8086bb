"""The built-in study: schemes and planners on random channels."""
