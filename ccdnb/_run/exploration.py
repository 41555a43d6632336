"""Spending pairs on the vectors whose products a certificate asks for."""

from functools import cached_property
from typing import Any

import numpy as np

from ccdnb._methods.abilities import Explores
from ccdnb._methods.accuracy import expected_tol
from ccdnb._proof.certificate import Certificate, Proof
from ccdnb._state import Stateful, from_tree, to_tree
from ccdnb.kernels._directions import length

from .stages import Stages


class Explorer(Stateful):
    """A certificate, and what it has been told of A. One serves all the runs of a path."""

    saved = ("knows_null_space",)

    def __init__(self, stages: Stages) -> None:
        self.stages, self.knows_null_space = stages, False

    @cached_property
    def certificate(self) -> Certificate:
        problem = self.stages.problem
        return Certificate(problem, expected_tol(problem, self.stages.options))

    def learn_null_space(self) -> None:
        """Apply A and Aᵀ to B's null vectors, if they are needed and the budget leaves room."""
        if self.knows_null_space:
            return
        stages, problem = self.stages, self.stages.problem
        A, null = problem.A, self.certificate.needed_vectors(stages.iterate())
        if len(null) and 2 * len(null) > A.pairs_left:
            return
        if stages.iterate().stores_pairs and isinstance(stages.method, Explores):
            for n in null:
                stages.explore(n)
        elif len(null):
            images = np.array([A.apply(n.astype(problem.penalty.dtype)) for n in null])
            normals = np.array([A.adjoint(image) for image in images], float)
            self.certificate.learn(null, images, normals)
        self.knows_null_space = True

    def explore_unbalanced(self, proof: Proof, pairs: float) -> None:
        """Apply A and Aᵀ wherever the proof cannot balance the force, up to this many times."""
        stages, certificate = self.stages, self.certificate
        while proof.unbalanced is not None and pairs > 0 and stages.can_explore():
            gain, new = stages.explore(proof.unbalanced / length(proof.unbalanced))
            if not certificate.note_gain(gain) and new <= stages.problem.A.rounding:
                break
            proof, pairs = certificate.prove(stages.iterate(), 0.0), pairs - 1

    def state(self) -> dict[str, Any]:
        return super().state() | {"known": to_tree(self.certificate.known)}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        if known := state.get("known"):
            self.certificate.known = from_tree(type(self.certificate.known), known)
