"""
Least-squares migration on Dask
===============================

Each shot's Kirchhoff operator is built on a Dask worker, and stays there. The noise level is not
known, so α is chosen by how well the image predicts a shot that was held out. Plain migration,
which is one application of the adjoint, shows the wavelet and the survey's footprint instead.
"""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp
from distributed import Client

import ccdnb
from ccdnb.dask import RowBlocks

z, x = 10.0 * np.indices((24, 48)) + [[[100.0]], [[0.0]]]  # Metres.
shots, receivers = np.linspace(40, 430, 4), np.linspace(0, 470, 24)
speed, dt, samples = 2000.0, 0.004, 160
truth = 1.0 * (abs(z - 150 - 0.08 * x) < 5) - (abs(z - 260 - 40 * (x > 250)) < 5)


def make_block(shot):
    """Each cell sends a Ricker wavelet to each receiver, later and weaker with distance."""
    down, up = np.hypot(x - shot, z).ravel(), np.hypot(x - receivers[:, None, None], z)
    up = up.reshape(receivers.size, 1, -1)
    phase = (np.pi * 30 * (dt * np.arange(samples)[:, None] - (down + up) / speed)) ** 2
    traces = (phase < 9) * (1 - 2 * phase) * np.exp(-phase) * 100 / np.sqrt(down * up)
    return sp.csr_array(traces.reshape(-1, truth.size))


# Threads stand in for a cluster here. For a real one, give Client its scheduler's address.
local = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
with Client(processes=False, **local) as client:
    A = RowBlocks(client, make_block, shots)
    d = np.random.default_rng(0).normal(A @ truth.ravel(), 0.5).reshape(shots.size, -1)
    migrated = A.rmatvec(d.ravel())
    result = ccdnb.solve_cross_validated(A, d, groups=shots[:, None], share=0.25, certify=False)
print(result)

figure, axes = plt.subplots(2, 2, figsize=(8, 4.4), layout="constrained")
images = {"true reflectivity": truth, "migrated": migrated, f"α = {result.alpha:.2g}": result.x}
for ax, (title, image) in zip(axes.flat, images.items(), strict=False):
    clip = abs(image).max()
    ax.imshow(image.reshape(z.shape), "gray", vmin=-clip, vmax=clip, extent=(0, 470, 330, 100))
    ax.set(title=title, xlabel="position (m)", ylabel="depth (m)")
result.validation.plot(axes[1, 1])
plt.show()

plain, fitted = np.corrcoef([truth.ravel(), migrated, result.x])[0, 1:]
assert plain < 0.7 < 0.9 < fitted
