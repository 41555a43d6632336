"""The accuracy that a call without a tol aims at."""

from ccdnb._options import Options
from ccdnb._problem import Problem

# Full accuracy, in double and in single precision, and what will do if that is dear.
DOUBLE_TOL, SINGLE_TOL, RELAXED_TOL = 1e-6, 1e-4, 1e-3
SMALL = 30_000  # Data and unknowns, up to which the default method aims at full accuracy.
LARGE = 16_000  # Unknowns, from which on a pass through a vector costs more than Python does.


def full_accuracy(problem: Problem) -> float:
    return SINGLE_TOL if problem.A.is_single else DOUBLE_TOL


def expected_tol(problem: Problem, options: Options) -> float:
    """What the default method should be ready for. The driver may settle for less."""
    if options.tol is not None:
        return options.tol
    is_small = problem.A.rows + problem.A.columns <= SMALL
    is_proven = options.certify and not problem.penalty.proxes
    return full_accuracy(problem) if is_small and is_proven else RELAXED_TOL
