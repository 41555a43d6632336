"""
Impedance with a background model
=================================

Seismic data lack low frequencies, so they show the jumps in impedance but not its level. Here no
well fixes the level, as one does in :doc:`poststack_impedance`. An :class:`~ccdnb.L2` term ties the
model to a smooth background instead, such as a velocity analysis gives.
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops
from scipy.ndimage import gaussian_filter

import ccdnb

time, offset = np.indices((120, 30))
layer = np.digitize(time + 0.4 * offset, [30, 55, 85, 110])
truth = np.log([4.0, 5.5, 4.6, 6.5, 7.5])[layer]
wavelet = pylops.utils.wavelets.ricker(0.004 * np.arange(21), f0=20)[0]
A = pylops.avo.poststack.PoststackLinearModelling(wavelet / 2, nt0=120, spatdims=30)
section = np.random.default_rng(0).normal(A @ truth, 0.003)
background = gaussian_filter(truth, 15, mode="nearest")

# %%
# The tie is weak, so that it decides only what the data cannot.

B = [ccdnb.TV(truth.shape), ccdnb.L2(weight=0.3, target=background)]
result = ccdnb.solve(A, section, 3000.0, B, tol=1e-3)
print(result)

images = {"truth": truth, "background": background, "inverted": result.x}
figure, axes = plt.subplots(1, 4, figsize=(9, 3.5), sharey=True, layout="constrained")
*sections, profile = axes
for ax, (title, model) in zip(sections, images.items(), strict=True):
    shown = ax.imshow(model, aspect="auto", vmin=truth.min(), vmax=truth.max())
    ax.set(title=title, xlabel="trace")
sections[0].set(ylabel="time sample")
figure.colorbar(shown, ax=sections, label="log impedance")
for (title, model), style in zip(images.items(), ["k:", "0.6", "C3"], strict=True):
    profile.plot(model[:, 15], time[:, 15], style, label=title)
profile.set(title="trace 15", xlabel="log impedance")
profile.legend(fontsize="small")
plt.show()

assert np.linalg.norm(result.x - truth) < 0.2 * np.linalg.norm(background - truth)
