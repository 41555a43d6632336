"""L1 and total-variation inversion, min ‖Bu‖₁ + α/2 ‖Au − d‖², with few applications of A."""

from ccdnb import kernels
from ccdnb._geodesy.inversion import Inversion, invert
from ccdnb._geodesy.observations import Observations, read_observations
from ccdnb._images.denoising import denoise
from ccdnb._operators.deformation import Deformation
from ccdnb._operators.dot_test import dot_test
from ccdnb._operators.grid import Gradient, Identity
from ccdnb._operators.point_sources import PointSources
from ccdnb._path import AlphaPath, solve_discrepancy, solve_path
from ccdnb._penalties.terms import L1, TV
from ccdnb._result import ConvergenceWarning, Result, State, load
from ccdnb._solve import solve
from ccdnb._solvers.basis import Subspace
from ccdnb._steered import solve_constrained, steered_directions
from ccdnb._version import __version__

__all__ = [
    "L1",
    "TV",
    "AlphaPath",
    "ConvergenceWarning",
    "Deformation",
    "Gradient",
    "Identity",
    "Inversion",
    "Observations",
    "PointSources",
    "Result",
    "State",
    "Subspace",
    "__version__",
    "denoise",
    "dot_test",
    "invert",
    "kernels",
    "load",
    "read_observations",
    "solve",
    "solve_constrained",
    "solve_discrepancy",
    "solve_path",
    "steered_directions",
]
