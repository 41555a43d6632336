"""
Your own misfit and transform
=============================

A record around a circle has a baseline made of straight pieces, with peaks that only ever add to
it. A misfit that hardly minds data above the prediction lets the model pass under the peaks. The
penalty's operator, second differences that wrap around, is given as two functions.
"""

import matplotlib.pyplot as plt
import numpy as np

import ccdnb

rng = np.random.default_rng(0)
angle = np.arange(0, 360, 2.0)
baseline = np.interp(angle, [40, 150, 260], [1.0, 2.0, 0.5], period=360)
peaks = sum(2 * np.exp(-(((angle - centre) / 5) ** 2)) for centre in (20, 95, 200, 225, 310))
record = rng.normal(baseline + peaks, 0.02)

# %%
# The residual is the prediction less the data, so it is negative under a peak.


class Lopsided(ccdnb.Misfit):
    def curvature(self, r):
        return np.where(r > 0, 1.0, 0.01)

    def slope(self, r):
        return self.curvature(r) * r

    def value(self, r):
        return self.slope(r) @ r / 2

    def conjugate(self, p):
        return (p / self.curvature(p)) @ p / 2


def bends(u):  # It is its own adjoint.
    return np.roll(u, 1) - 2 * u + np.roll(u, -1)


A, B = ccdnb.Identity(angle.size), (bends, bends)
plain = ccdnb.solve(A, record, 0.03, B, tol=1e-3)
lopsided = ccdnb.solve(A, record, 1.0, B, misfit=Lopsided(), tol=1e-3)
print(lopsided)

figure, ax = plt.subplots(figsize=(8, 3), layout="constrained")
ax.plot(angle, record, ".", color="grey", markersize=3, label="record")
ax.plot(angle, plain.x, label="least squares")
ax.plot(angle, lopsided.x, label="lopsided misfit")
ax.set(xlabel="angle (degrees)", ylabel="signal")
figure.legend(loc="outside upper center", ncols=3)
plt.show()

assert np.linalg.norm(lopsided.x - baseline) < 0.3 * np.linalg.norm(plain.x - baseline)
