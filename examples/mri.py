"""
MRI from a third of the lines
=============================

A scanner measures whole lines of the image's Fourier transform, and skipping lines shortens the
scan. Both the data and the image are complex.
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops
from skimage.data import shepp_logan_phantom
from skimage.transform import resize

import ccdnb

size = 72
rng = np.random.default_rng(0)
y, x = np.mgrid[-1 : 1 : size * 1j, -1 : 1 : size * 1j]
phase = 0.6 * x + 0.4 * y**2
truth = resize(shepp_logan_phantom(), (size, size), order=0) * np.exp(1j * phase)

# %%
# Most of the signal lies at low frequencies, so those lines are the likeliest to be measured.

chance = 1 / (0.02 + abs(np.fft.fftfreq(size))) ** 1.5
lines = np.sort(rng.choice(size, size // 3, replace=False, p=chance / chance.sum()))
F = pylops.signalprocessing.FFT2D(truth.shape, norm="ortho")
A = pylops.Restriction(truth.shape, lines, axis=1, dtype=complex) @ F
noise = rng.normal(0, 0.003, A.dimsd) + 1j * rng.normal(0, 0.003, A.dimsd)
measured = A @ truth + noise

result = ccdnb.solve(A, measured, 300.0, ccdnb.TV(truth.shape), tol=1e-3)
print(result)

zero_filled = A.H @ measured
images = {"truth": truth, "zeros for the other lines": zero_filled, "total variation": result.x}
figure, axes = plt.subplots(1, 3, figsize=(8, 3), layout="constrained")
for ax, (title, image) in zip(axes, images.items(), strict=True):
    ax.imshow(abs(image), cmap="gray", vmin=0, vmax=0.6)
    ax.set(title=title, xticks=[], yticks=[])
plt.show()

assert np.linalg.norm(result.x - truth) < 0.5 * np.linalg.norm(zero_filled - truth)
