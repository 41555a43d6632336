"""Linear maps of a grid's lines that consist of Fourier transforms between two sparse maps."""

from functools import cache, cached_property
from typing import Any, NamedTuple

import numba
import numpy as np
import scipy.sparse as sp
from numpy.lib.stride_tricks import as_strided

from ccdnb._types import Array
from ccdnb._workspace import FRESH, Workspace
from ccdnb.kernels._bundles import HALF_BYTES
from ccdnb.kernels._fourier import transform_lines
from ccdnb.kernels._threads import distribute

# The kernel needs this many lines, and as many points on each.
FEWEST_LINES = HALF_BYTES // 4
# On fewer numbers it saves less than compiling it costs.
WORTH_THE_KERNEL = 8000
_LARGEST_PRIME = 130  # A stage's work grows with its prime factor. Beyond this SciPy is faster.
_WORK = 4  # Of one number, in passes through it.


class Lines(NamedTuple):
    """Where complex lines lie in a flat real array. They come in slabs, side by side in each."""

    apart: int  # From a real part to its imaginary part.
    slab: int  # From one slab to the next.
    stride: int  # From point to point; if transposed, from line to line.

    @classmethod
    def in_planes(cls, slabs: int, points: int, lines: int) -> "Lines":
        """All real parts, and then all imaginary ones."""
        return cls(slabs * points * lines, points * lines, lines)


class Route(NamedTuple):
    """One pass over a grid."""

    slabs: int
    lines: int  # In each slab.
    source: Lines
    target: Lines
    is_transposed: bool  # Whether the target holds each line's points side by side.


def real_route(slabs: int, lines: int, lengths: tuple[int, int], is_transposed: bool) -> Route:
    """For a real map of real lines, whose second half can pose as imaginary parts of the first."""
    (before, after), apart = lengths, lines // 2
    if is_transposed:
        target = Lines(apart * after, lines * after, after)
    else:
        target = Lines(apart, lines * after, lines)
    return Route(slabs, lines - apart, Lines(apart, lines * before, lines), target, is_transposed)


def radices(n: int) -> list[int]:
    """The factors of n in the kernel's order: odd primes from the largest down, fours, a two."""
    primes, prime = [], 2
    while n > 1:
        if n % prime:
            prime = prime + 1 if prime**2 < n else n
        else:
            n //= prime
            primes.append(prime)
    twos = primes.count(2)
    return primes[twos:][::-1] + [4] * (twos // 2) + [2] * (twos % 2)


def is_fast_length(n: int) -> bool:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return False  # Bundles exist only in compiled code.
    return n > 1 and radices(n)[0] <= _LARGEST_PRIME


class LineMap:
    """after × (a Fourier transform of each n entries in turn) × before.

    Neither sparse matrix has more than two entries in a row or a column.
    """

    def __init__(self, before: Any, n: int, after: Any) -> None:
        self.before, self.n, self.after = sp.csr_array(before), n, sp.csr_array(after)
        self.lengths = self.before.shape[1], self.after.shape[0]
        self.tables = cache(self._make_tables)

    @cached_property
    def adjoint(self) -> "LineMap":
        """The transform's adjoint is the transform with its frequencies negated."""
        frames = np.arange(self.before.shape[0]).reshape(-1, self.n)
        negated = frames[:, -np.arange(self.n)].ravel()
        return LineMap(self.after[:, negated].conj().T, self.n, self.before.conj().T)

    def along(self, route: Route) -> "Pass":
        return Pass(self, route)

    def _make_tables(self, dtype: np.dtype) -> tuple[Array, ...]:
        """The kernel leaves each transform with the digits of its frequencies reversed."""
        factors, complex_type = radices(self.n), np.result_type(dtype, np.complex64)
        frames = np.arange(self.before.shape[0]).reshape(-1, self.n)
        places = frames[:, np.arange(self.n).reshape(factors).T.ravel()].ravel()
        roots = np.exp(-2j * np.pi / self.n * np.arange(self.n)).astype(complex_type)
        columns, weights = _by_row(self.after, complex_type)
        return (
            *_by_row(self.before, complex_type),
            np.array(factors),
            roots,
            places[columns],
            weights,
        )


def _by_row(matrix: Any, dtype: Any) -> tuple[Array, Array]:
    """The columns and values of each row: one real value, or else two complex ones."""
    counts = np.diff(matrix.indptr)
    width = 1 if counts.max() == 1 and not matrix.data.imag.any() else 2
    is_entry = np.arange(width) < counts[:, None]
    columns, values = np.zeros(is_entry.shape, np.intp), np.zeros(is_entry.shape, dtype)
    columns[is_entry], values[is_entry] = matrix.indices, matrix.data
    return columns, values


class Pass:
    """A line map on its route. It goes from one flat, contiguous array of floats to another."""

    def __init__(self, line_map: LineMap, route: Route) -> None:
        self._map, self._route = line_map, route
        slabs, lines, source, target, is_transposed = route
        self._layout = np.array([lines, *source, *target, is_transposed], np.intp)
        (inputs, points), stride = line_map.lengths, target.stride
        last = (slabs - 1) * source.slab + (inputs - 1) * source.stride + lines - 1
        self._expected = source.apart + last + 1
        self._steps = (1, stride) if is_transposed else (stride, 1)
        last = (slabs - 1) * target.slab + np.dot(self._steps, (points - 1, lines - 1))
        self.size = int(target.apart + last + 1)
        is_wide = min(lines, points) >= FEWEST_LINES and self.size >= WORTH_THE_KERNEL
        self.is_fast = is_wide and is_fast_length(line_map.n)
        # Of an odd number of real lines, one is done twice. Threads would leave either rounding.
        self._work = 0 if source.apart < lines else _WORK * self.size

    def __call__(self, x: Array, out: Array) -> Array:
        if x.size != self._expected:  # The kernel checks no index.
            raise ValueError(f"a transform of {self._expected} numbers was given {x.size}")
        if self.is_fast:
            bundles = self._route.slabs * -(-self._route.lines * x.itemsize // HALF_BYTES)
            tables = self._map.tables(x.dtype)
            distribute(transform_lines, bundles, self._work, *tables, x, out, self._layout)
        else:
            self._by_scipy(x, out)
        return out

    def _by_scipy(self, x: Array, out: Array) -> None:
        from scipy import fft

        line_map, (slabs, lines, source, target, _) = self._map, self._route

        def parts(array: Array, where: Lines, points: int, steps: tuple[int, int]) -> Array:
            strides = np.array([where.apart, steps[0], where.slab, steps[1]]) * array.itemsize
            return as_strided(array, (2, points, slabs, lines), strides)

        real, imaginary = parts(x, source, line_map.lengths[0], (source.stride, 1))
        frames = line_map.before @ (real + 1j * imaginary).reshape(len(real), -1)
        spectra = fft.fft(frames.reshape(-1, line_map.n, slabs * lines), axis=1)
        result = (line_map.after @ spectra.reshape(len(frames), -1)).reshape(-1, slabs, lines)
        parts(out, target, line_map.lengths[1], self._steps)[:] = result.real, result.imag


def through(passes: list[Pass], x: Array, work: Workspace = FRESH, name: str = "") -> Array:
    """The result is the workspace's array of this name, which must not be x."""
    x = x.ravel()
    for place, step in enumerate(passes, 1):
        target = name if place == len(passes) else f"pass {place % 2}"
        x = step(x, work.array(target, step.size, x.dtype))
    return x


def real_parts(frequencies: Array, factors: Array, mirrors: Array, size: int) -> Any:
    """The `after` that gives Re(factor × X[frequency]) for the transform X of a real line.

    That is half of factor × X[frequency], plus its conjugate, which is found at the mirror.
    """
    rows = np.tile(np.arange(len(factors)), 2)
    entries = np.append(factors, factors.conj()) / 2, (rows, np.append(frequencies, mirrors))
    matrix = sp.csr_array(entries, (len(factors), size))
    matrix.sum_duplicates()  # A frequency can be its own mirror. SciPy 1.13.0 leaves both entries.
    matrix.eliminate_zeros()
    return matrix
