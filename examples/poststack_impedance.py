"""
Post-stack impedance
====================

A blocky section of log impedance from seismic traces, with a PyLops operator, tied to one well.
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops

import ccdnb

time, offset = np.indices((120, 30))
layer = np.digitize(time + 0.4 * offset, [30, 55, 85, 110])
truth = np.log([4.0, 5.5, 4.6, 6.5, 7.5])[layer]
wavelet = pylops.utils.wavelets.ricker(0.004 * np.arange(21), f0=20)[0]
A = pylops.avo.poststack.PoststackLinearModelling(wavelet / 2, nt0=120, spatdims=30)
section = np.random.default_rng(0).normal(A @ truth, 0.003)

# %%
# Seismic data do not see the level of the impedance. Equal bounds hold it at the well.

well = offset == 15
bounds = np.where(well, truth, 1.0), np.where(well, truth, 2.5)
result = ccdnb.solve(A, section, 3000.0, ccdnb.TV(truth.shape), bounds=bounds, tol=1e-2)
print(result)

figure, axes = plt.subplots(1, 3, figsize=(8, 3.5), sharey=True, layout="constrained")
axes[0].imshow(section, cmap="gray", aspect="auto")
axes[0].set(title="seismic section", xlabel="trace", ylabel="time sample")
for ax, title, model in zip(axes[1:], ["truth", "inverted"], [truth, result.x], strict=True):
    shown = ax.imshow(model, aspect="auto", vmin=truth.min(), vmax=truth.max())
    ax.set(title=title, xlabel="trace")
axes[2].axvline(15, color="white", linestyle=":")
figure.colorbar(shown, label="log impedance")
plt.show()

assert np.linalg.norm(result.x - truth) < 0.03 * np.linalg.norm(truth - truth.mean())
