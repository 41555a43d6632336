"""
CT from few views
=================

Twenty-four views are too few for filtered back-projection, which draws streaks. Total variation
and a density that cannot be negative make up for the missing ones.
"""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator
from skimage.data import shepp_logan_phantom
from skimage.transform import iradon, resize

import ccdnb

size = 80
truth = resize(shepp_logan_phantom(), (size, size), order=0)
degrees = np.linspace(0, 180, 24, endpoint=False)

# %%
# In each view, a pixel is shared between the two detector cells that are nearest to its shadow.


def view(angle):
    y, x = np.indices(truth.shape).reshape(2, -1) - size // 2
    shadow = x * np.cos(angle) - y * np.sin(angle) + size // 2
    distance_to_cell = abs(np.arange(size)[:, None] - shadow)
    return sp.csr_array(np.maximum(1 - distance_to_cell, 0))


A = aslinearoperator(sp.vstack([view(angle) for angle in np.radians(degrees)]))
sinogram = np.random.default_rng(0).normal(A @ truth.ravel(), 0.1).reshape(len(degrees), size)

result = ccdnb.solve(A, sinogram, 3.0, ccdnb.TV(truth.shape), bounds=(0, None), tol=1e-3)
print(result)

back_projection = iradon(sinogram.T, degrees)
images = {"truth": truth, "filtered back-projection": back_projection, "total variation": result.x}
figure, axes = plt.subplots(1, 3, figsize=(8, 3), layout="constrained")
for ax, (title, image) in zip(axes, images.items(), strict=True):
    ax.imshow(image, cmap="gray", vmin=0, vmax=0.6)
    ax.set(title=title, xticks=[], yticks=[])
plt.show()

assert np.linalg.norm(result.x - truth) < 0.5 * np.linalg.norm(back_projection - truth)
