"""
Choosing α with no noise level
==============================

``solve_cross_validated`` takes the α that best predicts data which it has held out. Here a blurred
picture is scanned row by row, and the noise drifts slowly along each row. A datum's neighbours then
predict its noise, which rewards too large an α. Holding out whole rows does not.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d

import ccdnb

shape = 64, 64
rng = np.random.default_rng(0)
y, x = np.indices(shape) / shape[0] - 0.5
truth = (np.hypot(x + 0.1, y + 0.1) < 0.25) + 0.6 * ((abs(x - 0.2) < 0.2) & (abs(y - 0.2) < 0.15))


def blur(u):
    return gaussian_filter(u.reshape(shape), 0.8).ravel()


drift = gaussian_filter1d(rng.normal(0, 0.3, shape), 2.0, axis=1)
d = rng.normal(blur(truth).reshape(shape) + drift, 0.08)

A, B = (blur, blur), ccdnb.TV(shape, isotropic=True)
by_rows = ccdnb.solve_cross_validated(A, d, B, groups=np.arange(64)[:, None], share=0.2, tol=1e-3)
by_data = ccdnb.solve_cross_validated(A, d, B, tol=1e-3)
print(f"Rows give alpha = {by_rows.alpha:.2g}, for {by_rows.forward} pairs in all")

figure, axes = plt.subplots(1, 4, figsize=(11.5, 2.9), layout="constrained")
images = {"data": d, "single data held out": by_data.x, "rows held out": by_rows.x}
for ax, (title, image) in zip(axes, images.items(), strict=False):
    ax.imshow(image, cmap="gray", vmin=-0.3, vmax=1.6)
    ax.set(title=title, xticks=[], yticks=[])
by_rows.validation.plot(axes[-1]).set(title="rows held out")
plt.show()

of_data, of_single, of_rows = (np.linalg.norm(image - truth) for image in images.values())
assert of_rows < 0.6 * min(of_data, of_single)
