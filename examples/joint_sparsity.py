"""
Joint sparsity
==============

Forty sensors record twelve sources, among 150 possible ones, at eight times. No one time has
enough data to find so many. But the same sources are active throughout, and :class:`~ccdnb.L21`
says so: it sums the lengths of the model's rows, which therefore vanish as a whole.
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops

import ccdnb

sensors, candidates, times = 40, 150, 8
rng = np.random.default_rng(0)
gains = rng.standard_normal((sensors, candidates)) / np.sqrt(sensors)
active = rng.choice(candidates, 12, replace=False)
truth = np.zeros((candidates, times))
truth[active] = rng.standard_normal((len(active), times))
records = rng.normal(gains @ truth, 0.01)

# %%
# The operator applies the same matrix to each column. A group runs along axis 1, the times.

A = pylops.MatrixMult(gains, otherdims=times)
separate = ccdnb.solve(A, records, 30.0, tol=1e-3)
joint = ccdnb.solve(A, records, 30.0, ccdnb.L21(truth.shape, axis=1), tol=1e-3)
print(joint)

images = {"truth": truth, "each entry sparse (L1)": separate.x, "whole rows sparse (L21)": joint.x}
figure, axes = plt.subplots(3, figsize=(8, 4), sharex=True, layout="constrained")
for ax, (title, model) in zip(axes, images.items(), strict=True):
    shown = ax.imshow(model.T, cmap="RdBu_r", vmin=-2, vmax=2, aspect="auto")
    ax.set(title=title, ylabel="time")
axes[-1].set(xlabel="source")
figure.colorbar(shown, ax=axes, label="strength", extend="both")
plt.show()

strongest = np.argsort(np.linalg.norm(joint.x, axis=1))[-len(active) :]
assert set(strongest) == set(active)
assert np.linalg.norm(joint.x - truth) < 0.05 * np.linalg.norm(truth)
assert np.linalg.norm(separate.x - truth) > 0.1 * np.linalg.norm(truth)
