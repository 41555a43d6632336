"""L1 and total-variation inversion, min ‖Bu‖₁ + α/2 ‖Au − d‖², with few applications of A."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ccdnb import kernels
from ccdnb._api.cross_validation import solve_cross_validated
from ccdnb._api.minimize import minimize
from ccdnb._api.nonlinear import solve_nonlinear
from ccdnb._api.path import AlphaPath, solve_discrepancy, solve_path
from ccdnb._api.solve import solve
from ccdnb._api.steered import solve_constrained, steered_directions
from ccdnb._methods.subspace.curvature.reuse import Subspace
from ccdnb._misfits.custom import Misfit
from ccdnb._misfits.huber import Huber
from ccdnb._misfits.least_squares import LeastSquares
from ccdnb._misfits.poisson import Poisson
from ccdnb._operators.deformation import Deformation
from ccdnb._operators.dot_test import dot_test
from ccdnb._operators.grid import Gradient, Identity
from ccdnb._operators.point_sources import PointSources
from ccdnb._penalties.terms.groups import Groups
from ccdnb._penalties.terms.l1 import L1
from ccdnb._penalties.terms.l2 import L2
from ccdnb._penalties.terms.l21 import L21
from ccdnb._penalties.terms.proximal import Proximal
from ccdnb._penalties.terms.tgv import TGV
from ccdnb._penalties.terms.tv import TV
from ccdnb._penalties.terms.wavelet import Wavelet
from ccdnb._run.result import ConvergenceWarning, Result, State, load
from ccdnb._run.validation_curve import ValidationCurve
from ccdnb._status import Status
from ccdnb._version import __version__

if TYPE_CHECKING:
    from ccdnb._geodesy.inversion import Inversion, invert
    from ccdnb._geodesy.observations import Observations
    from ccdnb._geodesy.read.files import read_observations
    from ccdnb._images.denoising import denoise

__all__ = [
    "L1",
    "L2",
    "L21",
    "TGV",
    "TV",
    "AlphaPath",
    "ConvergenceWarning",
    "Deformation",
    "Gradient",
    "Groups",
    "Huber",
    "Identity",
    "Inversion",
    "LeastSquares",
    "Misfit",
    "Observations",
    "PointSources",
    "Poisson",
    "Proximal",
    "Result",
    "State",
    "Status",
    "Subspace",
    "ValidationCurve",
    "Wavelet",
    "__version__",
    "denoise",
    "dot_test",
    "invert",
    "kernels",
    "load",
    "minimize",
    "read_observations",
    "solve",
    "solve_constrained",
    "solve_cross_validated",
    "solve_discrepancy",
    "solve_nonlinear",
    "solve_path",
    "steered_directions",
]

# The applications load on first use, so that a process that only solves starts sooner.
_APPLICATIONS = {
    "Inversion": "_geodesy.inversion",
    "invert": "_geodesy.inversion",
    "Observations": "_geodesy.observations",
    "read_observations": "_geodesy.read.files",
    "denoise": "_images.denoising",
}


def __getattr__(name: str) -> Any:
    if name not in _APPLICATIONS:
        raise AttributeError(f"module 'ccdnb' has no attribute {name!r}")
    return getattr(import_module(f"ccdnb.{_APPLICATIONS[name]}"), name)


def __dir__() -> list[str]:
    return __all__
