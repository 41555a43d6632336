"""Spending pairs on the vectors whose products a certificate asks for."""

import numpy as np

from ccdnb._iterate import Iterate
from ccdnb._methods.abilities import Explores
from ccdnb._proof.certificate import Certificate, Proof
from ccdnb.kernels._directions import length

from .stages import Stages


def learn_null_space(certificate: Certificate, stages: Stages, iterate: Iterate) -> Iterate | None:
    """Apply A and Aᵀ to B's null vectors, if they are needed. None if the budget leaves no room."""
    A, method, null = stages.problem.A, stages.method, certificate.needed_vectors(iterate)
    if not len(null):
        return iterate
    if 2 * len(null) > A.pairs_left:
        return None
    if iterate.stores_pairs and isinstance(method, Explores):
        for n in null:
            method.explore(stages.current, n)
        return stages.iterate()
    images = np.array([A.apply(n.astype(stages.problem.penalty.dtype)) for n in null])
    certificate.learn(null, images, np.array([A.adjoint(image) for image in images], float))
    return iterate


def explore_unbalanced(
    certificate: Certificate, stages: Stages, iterate: Iterate, proof: Proof, pairs: float
) -> Iterate:
    """Apply A and Aᵀ wherever the proof cannot balance the force, up to this many times."""
    A, method, state = stages.problem.A, stages.method, stages.current
    if not isinstance(method, Explores):
        return iterate
    while proof.unreached is not None and pairs > 0 and method.can_explore(state):
        gain, new = method.explore(state, proof.unreached / length(proof.unreached))
        iterate = stages.iterate()
        if not certificate.note_gain(gain) and new <= A.rounding:
            break
        proof, pairs = certificate.prove(iterate, 0.0), pairs - 1
    return iterate
