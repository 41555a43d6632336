"""
A camera in PyTorch
===================

A lens blurs a scene, and the sensor behind it saturates. ``solve`` takes the lens alone as its
linear operator, and PyTorch supplies the adjoint. ``minimize`` takes the misfit of the whole
camera, and PyTorch supplies the gradient. Only the second recovers the bright parts.

Building the manual does not need PyTorch, so this picture is stored from a run of the script.

.. image:: /_static/pytorch_camera.png
   :alt: The scene, its photograph, and the models from solve and from minimize
"""

# sphinx_gallery_thumbnail_path = "_static/pytorch_camera.png"

import matplotlib.pyplot as plt
import torch

import ccdnb

torch.manual_seed(0)
y, x = torch.meshgrid(2 * [torch.arange(64.0)], indexing="ij")
scene = 0.2 + 1.6 * (torch.hypot(x - 22, y - 24) < 12) + 0.7 * ((x > 40) & (x % 8 < 4) & (y > 30))
scene = scene[None]  # One channel.

lens = torch.nn.Conv2d(1, 1, 5, padding="same", padding_mode="replicate", bias=False)
torch.nn.init.constant_(lens.weight, 1 / 25)
camera = torch.nn.Sequential(lens, torch.nn.Tanh()).requires_grad_(False)
photograph = camera(scene) + 0.005 * torch.randn_like(scene)


def misfit(u):
    return (camera(u) - photograph).square().sum() / 2


B, x0 = ccdnb.TV((64, 64), isotropic=True), torch.zeros_like(scene)
linear = ccdnb.solve(lens, photograph, 1000.0, B, x0=x0, tol=1e-3)
whole = ccdnb.minimize(misfit, x0, 1000.0, B, bounds=(0, None))
print(linear, whole, sep="\n")

images = {"scene": scene, "photograph": photograph, "lens alone": linear.x, "camera": whole.x}
figure, axes = plt.subplots(1, 4, figsize=(8, 2.3), layout="constrained")
for ax, (title, image) in zip(axes, images.items(), strict=True):
    ax.imshow(image[0], cmap="magma", vmin=0, vmax=1.9)
    ax.set(title=title, xticks=[], yticks=[])
plt.show()

assert torch.dist(whole.x, scene) < 0.3 * torch.dist(linear.x, scene)
