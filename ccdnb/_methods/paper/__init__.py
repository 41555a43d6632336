"""The paper's Algorithms 1 to 6, ISTA and FISTA, and their one direction buffer."""
