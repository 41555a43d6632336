"""Sparse-spike deconvolution with a PyLops operator, with α chosen from the noise level."""

import numpy as np
import pylops

import ccdnb

wavelet, _, centre = pylops.utils.wavelets.ricker(0.002 * np.arange(41), f0=25)
A = pylops.signalprocessing.Convolve1D(500, wavelet, offset=centre)
reflectivity = np.zeros(500)
reflectivity[[60, 140, 190, 300, 410]] = 0.8, -0.5, 0.6, -1.0, 0.4
trace = np.random.default_rng(0).normal(A @ reflectivity, 0.02)

result = ccdnb.solve_discrepancy(A, trace, noise=0.02)

print(result)
print(f"model error: {np.linalg.norm(result.x - reflectivity) / np.linalg.norm(reflectivity):.3f}")
