"""Monte Carlo studies: trials over a grid, on workers, in a file that resumes."""
