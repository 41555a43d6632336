"""Plain Numba functions on arrays, to call from Python or from your own `@njit` code.

Each is cached on disk, vectorised, and releases the GIL. None starts threads of its own, so all
are safe inside a `prange` loop; the solvers share large arrays among threads block by block.

Arrays may be strided. Those that a kernel only reads may also be read-only, or hold integers. Those
that it writes in place must be writable, hold floats, and not overlap its other arguments. A type
that does not fit raises `TypeError`, and a size that does not fit raises `ValueError`, before
anything is written.
"""

from ._deformation import deformation_1d, deformation_2d, deformation_stencil
from ._differences import gradient, gradient_adjoint
from ._directions import evict, expand, orthogonalise, project
from ._point_sources import point_sources, point_sources_adjoint
from ._refusals import refuse_in_one_line as _refuse_in_one_line
from ._shrinkage import shrink, update_split

__all__ = [
    "deformation_1d",
    "deformation_2d",
    "deformation_stencil",
    "evict",
    "expand",
    "gradient",
    "gradient_adjoint",
    "orthogonalise",
    "point_sources",
    "point_sources_adjoint",
    "project",
    "shrink",
    "update_split",
]

for _name in __all__:
    _refuse_in_one_line(globals()[_name])
