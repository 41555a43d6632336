"""
CCD from the kernels alone
==========================

The paper's Algorithm 4, in its :doc:`stable form </algorithms>`, written with nothing but NumPy and
:mod:`ccdnb.kernels`. Start here to build a variant of your own.
"""

import matplotlib.pyplot as plt
import numpy as np

import ccdnb
from ccdnb import kernels

# %%
# A is the deformation above a line of sources, which is its own adjoint. B takes differences.

size, spacing, depth = 200, 0.01, 0.05
stencil = spacing * kernels.deformation_stencil((1, size), (1.0, spacing), depth)[0]


def A(u):
    return kernels.deformation_1d(stencil, u)


def B_adjoint(y):
    return kernels.gradient_adjoint(y, (size,))


A_adjoint = A
B = kernels.gradient

# %%
# Each row of P is a direction p, and the same row of H is :math:`F^T F p`.


def ccd(d, alpha, lam, memory, iterations):
    slots = memory + 1
    P, H = np.zeros((2, slots, size))
    delta, tau = np.ones(slots), np.zeros(slots)  # An empty slot adds nothing to any sum.
    u_tilde, h_tilde = np.zeros((2, size))
    z, b = np.zeros((2, size - 1))
    slot = 0
    from_data = alpha * A_adjoint(d)

    for _ in range(iterations):
        # The gradient of the least-squares step, made conjugate to the stored directions.
        g = from_data + lam * B_adjoint(z + b)
        p = g - h_tilde
        kernels.expand(H, -tau, p)
        beta = kernels.orthogonalise(P, H, delta, p)

        # The iteration's one pair.
        h = alpha * A_adjoint(A(p)) + lam * B_adjoint(B(p))
        energy = p @ h

        # Store it in place of the oldest, unless little but rounding error is left of it.
        if energy > 1e-6 * (energy + beta**2 @ delta):
            kernels.evict(P, H, slot, tau[slot], u_tilde, h_tilde)
            P[slot], H[slot], delta[slot] = p, h, energy
            slot = (slot + 1) % slots

        # The best model in the span of the directions, and ADMM's z and b.
        tau = kernels.project(P, g - h_tilde) / delta
        u = u_tilde.copy()
        kernels.expand(P, tau, u)
        kernels.update_split(B(u), z, b, 1 / lam)
        yield u


truth = np.repeat([0.0, 1.0, -0.5, 0.0], 50)
d = np.random.default_rng(0).normal(A(truth), 0.5)
models = list(ccd(d, alpha=0.05, lam=10.0, memory=50, iterations=200))

figure, ax = plt.subplots(figsize=(8, 3.5), layout="constrained")
for pairs in 3, 20, 200:
    ax.plot(models[pairs - 1], label=f"{pairs} pairs")
ax.plot(truth, "k:", label="truth")
ax.set(xlabel="grid point", ylabel="pressure change")
ax.legend()
plt.show()

# %%
# The package's own CCD takes the same steps.

operator = ccdnb.Deformation(size, spacing=spacing, depth=depth)
options = {"method": "ccd", "lam": 10.0, "memory": 50, "maxiter": 200, "tol": 0}
difference = abs(ccdnb.solve(operator, d, 0.05, ccdnb.TV(size), **options).x - models[-1]).max()
print(f"largest difference: {difference:.0e}")

assert difference < 1e-6
