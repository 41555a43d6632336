"""A real, non-negative image from a quarter of its Fourier coefficients."""

import numpy as np
import pylops

import ccdnb

y, x = np.mgrid[-1:1:64j, -1:1:64j]
truth = 0.5 * (np.hypot(x / 0.7, y / 0.9) < 1) + 0.5 * (np.hypot(x - 0.2, y + 0.3) < 0.25)
F = pylops.signalprocessing.FFT2D(truth.shape, norm="ortho")
wavenumber = np.hypot(*np.meshgrid(*[np.fft.fftfreq(64)] * 2))
sampled = (wavenumber < 0.08) | (np.random.default_rng(0).random(truth.shape) < 0.23)
spectrum = np.where(sampled, F @ truth, np.nan)

# A weight of zero masks a coefficient, and bounds make the model real.
B = ccdnb.TV(truth.shape, isotropic=True)
result = ccdnb.solve(F, spectrum, 500.0, B, weights=sampled, bounds=(0, 1), tol=1e-3)

print(result)
print(f"model error: {np.linalg.norm(result.x - truth) / np.linalg.norm(truth):.3f}")
