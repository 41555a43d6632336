"""Penalties: what users write, and the stacked form that the solvers work with."""
