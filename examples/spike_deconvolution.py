"""
Sparse-spike deconvolution
==========================

A seismic trace is a few reflections, each smeared by a wavelet. With no ``B``, the penalty is the
L1 norm of the model, which favours spikes.
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops

import ccdnb

time = 0.002 * np.arange(500)
wavelet, _, centre = pylops.utils.wavelets.ricker(time[:41], f0=25)
A = pylops.signalprocessing.Convolve1D(500, wavelet, offset=centre)
reflectivity = np.zeros(500)
reflectivity[[60, 140, 190, 300, 410]] = 0.8, -0.5, 0.6, -1.0, 0.4
trace = np.random.default_rng(0).normal(A @ reflectivity, 0.02)

# %%
# The noise level is known, so it can choose α.

result = ccdnb.solve_discrepancy(A, trace, noise=0.02)
print(result)

figure, (data, model) = plt.subplots(2, figsize=(8, 4), sharex=True, layout="constrained")
data.plot(time, trace, "k", linewidth=0.8)
data.set(ylabel="trace")
model.plot(time, result.x, label="inverted")
spikes = reflectivity != 0
model.plot(time[spikes], reflectivity[spikes], "ko", fillstyle="none", label="truth")
model.set(xlabel="time (s)", ylabel="reflectivity")
model.legend(loc="lower right")
plt.show()

assert np.linalg.norm(result.x - reflectivity) < 0.1 * np.linalg.norm(reflectivity)
