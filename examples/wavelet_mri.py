"""
Compressed-sensing MRI with wavelets
====================================

A third of the Fourier transform of a complex image is measured. The penalty asks for few wavelet
coefficients, which keeps shading that total variation would flatten. The last panel is
``result.plot()``: the objective settles early, and the remaining applications of A prove it.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import fft
from skimage.data import camera
from skimage.transform import resize

import ccdnb

shape = 64, 64
rng = np.random.default_rng(0)
y, x = np.indices(shape) / shape[0] - 0.5
truth = resize(camera(), shape) * np.exp(1j * (x + y**2))

# %%
# Low frequencies are all measured, and high ones at random.

frequency = np.hypot(*np.meshgrid(*map(fft.fftfreq, shape), indexing="ij"))
is_measured = rng.random(shape) < (0.17 / (frequency + 0.01)) ** 1.7


def forward(u):
    return fft.fft2(u.reshape(shape), norm="ortho")[is_measured]


def adjoint(r):
    spectrum = np.zeros(shape, complex)
    spectrum[is_measured] = r
    return fft.ifft2(spectrum, norm="ortho").ravel()


measured = forward(truth) + [1, 1j] @ rng.normal(0, 0.003, (2, is_measured.sum()))

B = ccdnb.Wavelet(shape, "sym4", level=3)
result = ccdnb.solve((forward, adjoint), measured, 200.0, B, tol=1e-3)
print(result)

images = {"truth": truth, "zeros for the rest": adjoint(measured), "wavelets": result.x}
figure, axes = plt.subplots(1, 4, figsize=(11, 2.8), layout="constrained")
for ax, (title, image) in zip(axes, images.items(), strict=False):
    ax.imshow(abs(image).reshape(shape), cmap="gray", vmin=0, vmax=1)
    ax.set(title=title, xticks=[], yticks=[])
result.plot(axes[-1])
plt.show()

errors = [np.linalg.norm(image.ravel() - truth.ravel()) for image in images.values()]
assert errors[2] < 0.75 * errors[1]
