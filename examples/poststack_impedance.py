"""Post-stack inversion for a blocky log-impedance section, tied to one well."""

import numpy as np
import pylops

import ccdnb

time, offset = np.indices((120, 30))
layer = np.digitize(time + 0.4 * offset, [30, 55, 85, 110])
truth = np.log([4.0, 5.5, 4.6, 6.5, 7.5])[layer]
wavelet = pylops.utils.wavelets.ricker(0.004 * np.arange(21), f0=20)[0]
A = pylops.avo.poststack.PoststackLinearModelling(wavelet / 2, nt0=120, spatdims=30)
section = np.random.default_rng(0).normal(A @ truth, 0.003)

# Seismic data do not see the level of the impedance. Equal bounds hold it at the well.
well = offset == 15
bounds = np.where(well, truth, 1.0), np.where(well, truth, 2.5)
result = ccdnb.solve(A, section, 3000.0, ccdnb.TV(truth.shape), bounds=bounds, tol=1e-3)

print(result)
print(f"model error: {np.linalg.norm(result.x - truth) / np.linalg.norm(truth - truth.mean()):.3f}")
