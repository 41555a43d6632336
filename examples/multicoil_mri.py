"""
Multi-coil MRI through SigPy
============================

Four coils each see the image through their own sensitivity, and measure a quarter of the lines of
its Fourier transform. Both A and B are SigPy's own operators, and every array keeps its shape.
"""

import matplotlib.pyplot as plt
import numpy as np
import sigpy
import sigpy.mri

import ccdnb

size, coils = 64, 4
rng = np.random.default_rng(0)
truth = sigpy.shepp_logan((size, size))
sensitivities = sigpy.mri.birdcage_maps((coils, size, size))

# %%
# SigPy puts the low frequencies in the middle. Those lines are the likeliest to be measured.

chance = 1 / (1 + abs(np.arange(size) - size // 2))
lines = rng.choice(size, size // 4, replace=False, p=chance / chance.sum())
sampled = np.zeros(truth.shape)
sampled[:, lines] = 1

A = sigpy.mri.linop.Sense(sensitivities, weights=sampled)
noise = rng.normal(0, 0.003, A.oshape) + 1j * rng.normal(0, 0.003, A.oshape)
measured = A(truth) + sampled * noise

# %%
# This is the problem of SigPy's ``TotalVariationRecon``, whose ``lamda`` is 1/α.

B = sigpy.linop.FiniteDifference(truth.shape)
result = ccdnb.solve(A, measured, 300.0, B, tol=1e-3)
print(result)

zero_filled = A.H(measured)
images = {"truth": truth, "zeros for the other lines": zero_filled, "total variation": result.x}
figure, axes = plt.subplots(1, 3, figsize=(8, 3), layout="constrained")
for ax, (title, image) in zip(axes, images.items(), strict=True):
    ax.imshow(abs(image), cmap="gray", vmin=0, vmax=0.6, origin="lower")
    ax.set(title=title, xticks=[], yticks=[])
plt.show()

assert result.x.shape == truth.shape
assert np.linalg.norm(result.x - truth) < 0.2 * np.linalg.norm(zero_filled - truth)
