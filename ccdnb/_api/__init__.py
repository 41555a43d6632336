"""The front doors: one solve, paths over α, and constrained solves."""
