"""Algorithm 4 exactly as the paper prints it, for B = I. It is here to show that it diverges."""

from collections.abc import Iterator

import numpy as np

from ccdnb._types import Array
from ccdnb.kernels import shrink


def printed_ccd(
    A: Array, d: Array, alpha: float, lam: float, memory: int, tolerance: float
) -> Iterator[Array]:
    """Yield u₁, u₂, ... Line numbers are the paper's.

    The paper asks for a tolerance on δ, and gives none. Here it is `tolerance` × sᵀs.
    """
    rows, size = A.shape
    root_alpha, root_lam = np.sqrt(alpha), np.sqrt(lam)

    def F(u: Array) -> Array:
        return np.concatenate([root_alpha * (A @ u), root_lam * u])

    def F_adjoint(r: Array) -> Array:
        return root_alpha * (A.T @ r[:rows]) + root_lam * r[rows:]

    # Lines 1 to 3. A slot that is not yet filled holds zeros, and adds nothing to any sum.
    P, Q = np.zeros((memory + 1, size)), np.zeros((memory + 1, rows + size))
    delta = np.ones(memory + 1)
    u_tilde, v_tilde = np.zeros(size), np.zeros(rows + size)
    j = 0
    z, b = np.zeros(size), np.zeros(size)
    v = np.concatenate([root_alpha * d, root_lam * (z + b)])
    P[0] = F_adjoint(v)
    Q[0] = F(P[0])
    delta[0] = Q[0] @ Q[0]

    while True:
        tau = Q @ (v - v_tilde) / delta  # Line 6.
        u = u_tilde + tau @ P
        yield u
        z = shrink(u - b, 1 / lam)  # Line 9.
        b = b + z - u
        v = np.concatenate([root_alpha * d, root_lam * (z + b)])
        r = v - tau @ Q - v_tilde  # Line 12.
        w = F_adjoint(r)
        s = F(w)
        beta = -(Q @ s) / delta  # Line 16.
        j = (j + 1) % (memory + 1)  # Lines 18 to 25.
        u_tilde = u_tilde + tau[j] * P[j]
        v_tilde = v_tilde + tau[j] * Q[j]
        P[j] = beta @ P + w  # Line 26.
        Q[j] = beta @ Q + s
        delta[j] = Q[j] @ Q[j]
        if delta[j] <= tolerance * (s @ s):  # Line 29.
            P[j], Q[j], delta[j] = 0.0, 0.0, 1.0
