"""
Low rank, by a prox of your own
===============================

A film of a pulsing spot and a spreading dye is measured as in dynamic MRI, with other lines of
k-space in each frame. Few patterns explain all its frames, so the matrix of frames by pixels has a
low rank. ccdnb has no such penalty, but ``ccdnb.Proximal`` makes one of two short functions.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import fft

import ccdnb

shape = frames, rows, _ = 16, 24, 24
rng = np.random.default_rng(0)
time, y, x = np.indices(shape) / rows - 0.5
body, spot = np.hypot(x, y) < 0.42, np.hypot(x - 0.15, y + 0.1) < 0.13
dye = (abs(x + 0.17) < 0.1) & (abs(y) < 0.25) & (time > -0.2)
truth = (0.4 * body + 0.3 * spot * (1 + np.sin(14 * time)) + 0.5 * dye) * np.exp(1j * x)

is_line = (rng.random((frames, rows)) < 0.25) | (abs(fft.fftfreq(rows)) < 0.05)


def forward(u):
    return fft.fft2(u.reshape(shape), norm="ortho")[is_line].ravel()


def adjoint(r):
    spectra = np.zeros(shape, complex)
    spectra[is_line] = r.reshape(is_line.sum(), -1)
    return fft.ifft2(spectra, norm="ortho").ravel()


measured = forward(truth)
measured += [1, 1j] @ rng.normal(0, 0.01, (2, measured.size))

# %%
# The nuclear norm is the sum of the singular values, and its prox shrinks each of them.


def shrink(u, step):
    left, values, right = np.linalg.svd(u.reshape(frames, -1), full_matrices=False)
    return (left * np.maximum(values - step, 0) @ right).reshape(u.shape)


low_rank = ccdnb.Proximal(shrink, lambda u: np.linalg.norm(u.reshape(frames, -1), "nuc"))
penalties = {
    "low rank": low_rank,
    "with TV in time": [low_rank, ccdnb.TV(shape, axes=0, weight=0.02)],
}

films = {"truth": truth, "zeros for the rest": adjoint(measured).reshape(shape)}
for name, B in penalties.items():
    result = ccdnb.solve((forward, adjoint), measured, 5.0, B)
    films[name] = result.x.reshape(shape)
    print(f"{name}: {result.reason}, after {result.forward} pairs")

figure, axes = plt.subplots(2, 4, figsize=(9, 4.2), layout="constrained", height_ratios=[3, 2])
for (above, below), (name, film) in zip(axes.T, films.items(), strict=True):
    above.imshow(abs(film[10]), cmap="gray", vmin=0, vmax=1)
    below.imshow(abs(film[:, 9]), cmap="gray", vmin=0, vmax=1)
    above.set(title=name, xticks=[], yticks=[])
    below.set(xticks=[], yticks=[])
axes[0, 0].set(ylabel="one frame")
axes[1, 0].set(ylabel="one row in time")
plt.show()

_, zeros, alone, both = (np.linalg.norm(film - truth) for film in films.values())
assert both < alone < 0.7 * zeros
