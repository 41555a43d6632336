"""
Fourier imaging
===============

A real image between 0 and 1, from a quarter of its Fourier coefficients. The operator is the whole
transform, and the missing coefficients are NaN.
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops

import ccdnb

y, x = np.mgrid[-1:1:64j, -1:1:64j]
truth = np.where(np.hypot(x / 0.7, y / 0.9) < 1, 0.5, 0.0)
truth[np.hypot(x - 0.2, y + 0.3) < 0.25] = 1.0

F = pylops.signalprocessing.FFT2D(truth.shape, norm="ortho")
frequencies = np.fft.fftfreq(64)
wavenumber = np.hypot(frequencies[:, None], frequencies)
sampled = (wavenumber < 0.08) | (np.random.default_rng(0).random(truth.shape) < 0.23)
spectrum = np.where(sampled, F @ truth, np.nan)

# %%
# A weight of zero masks a coefficient, and bounds make the model real.

B = ccdnb.TV(truth.shape, isotropic=True)
result = ccdnb.solve(F, spectrum, 500.0, B, weights=sampled, bounds=(0, 1), tol=1e-3)
print(result)

images = {
    "sampled coefficients": np.fft.fftshift(sampled),
    "zeros for the rest": (F.H @ np.nan_to_num(spectrum)).real,
    "total variation": result.x,
}
figure, axes = plt.subplots(1, 3, figsize=(8, 3), layout="constrained")
for ax, (title, image) in zip(axes, images.items(), strict=True):
    ax.imshow(image, cmap="gray", vmin=0, vmax=1)
    ax.set(title=title, xticks=[], yticks=[])
plt.show()

assert np.linalg.norm(result.x - truth) < 0.02 * np.linalg.norm(truth)
