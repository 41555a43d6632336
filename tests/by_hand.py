"""Problems whose optimum is planted, and iterates that no method has made."""

import math

import numpy as np
from reference import Opaque

from ccdnb._api.posing import pose
from ccdnb._dual_points import ImpliedSpan, LastStep, Span
from ccdnb._iterate import Iterate
from ccdnb._options import Options
from ccdnb._proof.certificate import Certificate
from ccdnb._rows import Rows


class Posed:
    """A matrix-free problem as the certificate sees it, with its matrix beside it."""

    def __init__(self, A, d, alpha, B=None, dtype=float, **options):
        self.A, self.d, self.alpha = A, d, alpha
        self.problem = pose(Opaque(A.astype(dtype)), d.astype(dtype), alpha, B, Options(**options))
        self.problem.A.norm = np.linalg.norm(A, 2)
        self.B = self.problem.penalty

    def residual(self, u):
        return self.A @ u - self.d

    def objective(self, u):
        penalty = self.problem.regularisation(u, self.B.apply(u))
        return penalty + self.problem.misfit(self.residual(u))

    def feasible_multiplier(self, y):
        y = y.copy()
        self.B.clip_multiplier(y)
        return y

    def directions(self, *vectors):
        """Orthonormal data vectors that span these, and the image of a constant."""
        return np.linalg.qr(np.column_stack([*vectors, self.A.sum(axis=1)]))[0].T

    def plain(self, u, y):
        r = self.residual(u)
        gradient = self.alpha * self.A.T @ self.problem.loss.slope(r)
        return Iterate(u, self.B.apply(u), self.problem.misfit(r), gradient, lambda: y)

    def spanned(self, u, y, *vectors):
        r = self.residual(u)
        slope = self.problem.loss.slope(r)
        Q = self.directions(slope, *vectors)
        return self.plain(u, y)._replace(span=Span(Q, Q @ self.A, 0, Q @ slope, r))

    def implied(self, u, y, Q, s, scale=1.0):
        """After a step s to u. The suggested point is as near the residual as Q allows."""
        r, As, W = self.residual(u), self.A @ s, Q @ self.A
        r0, norm = r - As, np.linalg.norm
        last = LastStep(W @ s, norm(s), norm(As), norm(r0), r0 @ r, r0 @ self.d)
        errors = self.problem.A.rounding**2 * np.eye(len(Q))
        span = ImpliedSpan(Rows(W), errors, r, last, scale, Q @ (r - scale * r0))
        return self.plain(u, y)._replace(gradient=self.alpha * scale * self.A.T @ r0, span=span)

    def prove(self, iterate, goal=0.0, tol=0.0):
        certificate = Certificate(self.problem, tol)
        if not iterate.span and len(null := certificate.needed_vectors(iterate)):
            certificate.learn(null, null @ self.A.T, null @ self.A.T @ self.A)
        penalty = self.problem.regularisation(iterate.u, iterate.Bu)
        return certificate.prove(iterate, penalty, goal, rounds=40)


class Planted(Posed):
    """The data are chosen so that u and a multiplier y satisfy the conditions of optimality."""

    def __init__(self, rng, A, u, alpha, B=None, dtype=float, **options):
        draft = Posed(A, np.zeros(len(A)), alpha, B, **options)
        penalty, Bu = draft.B, draft.B.apply(u)
        y = 0.8 * draft.feasible_multiplier(rng.standard_normal(penalty.rows))
        y = draft.feasible_multiplier(y + 1e30 * penalty.centred(Bu))
        if box := penalty.box:
            y[penalty.box_rows] = rng.random(u.size) * (1.0 * (u == box.high) - (u == box.low))
        force = penalty.adjoint(y)
        draft.problem.quadratic.add_gradient(u, 1.0, force)
        noise = rng.normal(0, 0.05, len(A))
        r = noise - np.linalg.lstsq(A.T, force / alpha + A.T @ noise)[0]
        super().__init__(A, A @ u - r, alpha, B, dtype, **options)
        self.u, self.y, self.optimum = u, y, self.objective(u)

    def near(self, rng, distance):
        """A feasible model and multiplier, about this far from the optimal ones in each entry."""
        y = self.y + rng.normal(0, distance, self.y.size)
        y[self.B.box_rows] = self.y[self.B.box_rows]
        u = self.B.feasible(self.u + rng.normal(0, distance, self.u.size))
        return u, self.feasible_multiplier(y)

    def error(self, u):
        return self.objective(u) - self.optimum


def blocks(size):
    """A model that is both sparse and piecewise constant."""
    return np.repeat([0.0, 1.0, 0.0, -0.5, 0.0, 0.3], math.ceil(size / 6))[:size]
