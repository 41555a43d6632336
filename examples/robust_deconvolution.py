"""
Robust deconvolution
====================

The trace of :doc:`spike_deconvolution`, after bursts of interference have spoilt one sample in
twenty. Least squares explains each burst with false reflections. With ``huber``, a residual beyond
that size pulls no harder, however large it is.
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops

import ccdnb

rng = np.random.default_rng(0)
time = 0.002 * np.arange(500)
wavelet, _, centre = pylops.utils.wavelets.ricker(time[:41], f0=25)
A = pylops.signalprocessing.Convolve1D(500, wavelet, offset=centre)
reflectivity = np.zeros(500)
reflectivity[[60, 140, 190, 300, 410]] = 0.8, -0.5, 0.6, -1.0, 0.4

noise = 0.02
trace = rng.normal(A @ reflectivity, noise)
spoilt = rng.choice(500, 25, replace=False)
trace[spoilt] += rng.choice([-1, 1], 25) * rng.uniform(0.5, 2, 25)

# %%
# Twice the standard deviation of the good samples leaves nearly all of them to least squares.

plain = ccdnb.solve(A, trace, 5.0)
robust = ccdnb.solve(A, trace, 5.0, huber=2 * noise)
print(robust)

figure, (data, *models) = plt.subplots(3, figsize=(8, 5), sharex=True, layout="constrained")
data.plot(time, trace, "k", linewidth=0.8)
data.set(ylabel="trace")
spikes = reflectivity != 0
for ax, label, result in zip(models, ["least squares", "Huber"], [plain, robust], strict=True):
    ax.plot(time, result.x, label=label)
    ax.plot(time[spikes], reflectivity[spikes], "ko", fillstyle="none", label="truth")
    ax.set(ylabel="reflectivity", ylim=(-1.2, 1.2))
    ax.legend(loc="upper right", ncols=2)
models[-1].set(xlabel="time (s)")
plt.show()

# %%
# The largest residuals also tell which samples were spoilt.

suspects = np.flatnonzero(abs(A @ robust.x - trace) > 10 * noise)
plain_error, robust_error = (np.linalg.norm(r.x - reflectivity) for r in (plain, robust))
print(f"{len(suspects)} suspects; the error falls from {plain_error:.2f} to {robust_error:.2f}")

assert set(suspects) == set(spoilt)
assert robust_error < 0.3 * plain_error
