"""Algorithm 6: least squares for five shares that sum to one, the first two of them equal."""

import numpy as np

import ccdnb

rng = np.random.default_rng(0)
truth = np.array([0.2, 0.2, 0.1, 0.35, 0.15])
A = rng.random((40, 5))
d = rng.normal(A @ truth, 0.005)

result = ccdnb.solve_constrained(A, d, B=[[1, 1, 1, 1, 1], [1, -1, 0, 0, 0]], c=[1, 0])

print(result)
print(f"model error: {np.linalg.norm(result.x - truth) / np.linalg.norm(truth):.3f}")
