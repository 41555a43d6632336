"""
Equality constraints
====================

The paper's Algorithm 6 solves least squares subject to :math:`Bu = c`. Here five shares must sum
to one, and the first two must be equal.
"""

import matplotlib.pyplot as plt
import numpy as np

import ccdnb

rng = np.random.default_rng(0)
truth = np.array([0.2, 0.2, 0.1, 0.35, 0.15])
A = rng.random((40, 5))
d = rng.normal(A @ truth, 0.005)

result = ccdnb.solve_constrained(A, d, B=[[1, 1, 1, 1, 1], [1, -1, 0, 0, 0]], c=[1, 0])
print(result)

# %%
# Plain least squares fits the noise a little better, and breaks both constraints.

free = np.linalg.lstsq(A, d)[0]
print(f"the shares sum to {result.x.sum():.5f}, and without constraints to {free.sum():.5f}")

shares = np.arange(1, 6)
figure, (values, errors) = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
values.bar(shares, result.x)
values.plot(shares, truth, "k_", markersize=25, label="truth")
values.set(xlabel="share", ylabel="value")
values.legend()
errors.bar(shares - 0.2, result.x - truth, 0.4, label="constrained")
errors.bar(shares + 0.2, free - truth, 0.4, label="plain least squares")
errors.set(xlabel="share", ylabel="error")
errors.legend()
plt.show()

assert np.linalg.norm(result.x - truth) < 0.02 * np.linalg.norm(truth)
