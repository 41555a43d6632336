"""Every public kernel computes rightly or refuses, whatever arrays it is given."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ccdnb import kernels


def whole(*shape):
    """Numbers that a byte holds exactly, and whose differences take both signs."""
    return np.random.default_rng(shape).integers(1, 256, shape).astype(float)


# For each kernel, arguments that fit, and the places of those that it writes.
CALLS = {
    "deformation_1d": ([whole(7), whole(4)], []),
    "deformation_2d": ([whole(3, 5), whole(2, 3)], []),
    "evict": ([whole(2, 4), whole(3, 4), 1, 0.3, whole(4), whole(4)], [4, 5]),
    "expand": ([whole(5, 4), whole(5), whole(4) / 7], [2]),
    "gradient": ([whole(3, 4)], []),
    "gradient_adjoint": ([whole(7), (2, 3)], []),
    "orthogonalise": ([whole(2, 4), whole(2, 4), whole(2), whole(4)], [3]),
    "point_sources": ([whole(3, 4), whole(5, 6), whole(4), whole(6), 0, 6], [3]),
    "point_sources_adjoint": ([whole(3, 4), whole(5, 6), whole(6), whole(4), 0, 4], [3]),
    "project": ([whole(5, 4), whole(4)], []),
    "shrink": ([whole(3, 4), 100.1], []),
    "update_split": ([whole(5), whole(5), whole(5)[::-1].copy(), 10.5], [1, 2]),
}
OUTPUTS = [(name, place) for name, (_, written) in CALLS.items() for place in written]


def read_only(array):
    array.flags.writeable = False
    return array


def strided(array):
    """The same values, stored backwards and with gaps."""
    return np.flip(np.stack([np.flip(array)] * 2, axis=-1)[..., 0])


def fresh_arguments(name):
    return [a.copy() if isinstance(a, np.ndarray) else a for a in CALLS[name][0]]


def outcome(name, change_input=np.asarray, change_output=np.asarray):
    """What the kernel returns and writes, as one vector."""
    arguments, written = fresh_arguments(name), CALLS[name][1]
    for place, argument in enumerate(arguments):
        if isinstance(argument, np.ndarray):
            arguments[place] = (change_output if place in written else change_input)(argument)
    returned = getattr(kernels, name)(*arguments)
    results = [arguments[place] for place in written] + ([] if returned is None else [returned])
    return np.concatenate([result.ravel() for result in results])


def test_every_kernel_that_takes_arrays_is_tried():
    assert set(kernels.__all__) - CALLS.keys() == {"deformation_stencil"}


@pytest.mark.parametrize("name", CALLS)
def test_unsigned_read_only_strided_inputs_give_what_plain_floats_give(name):
    awkward = outcome(name, lambda array: read_only(strided(array.astype(np.uint8))), strided)
    assert_allclose(awkward, outcome(name), rtol=1e-12)


def test_integers_neither_overflow_nor_truncate():
    large, total = np.full((1, 2), 2**62), np.zeros((2, 2))
    assert_array_equal(kernels.project(large, large[0]), [2.0**125])
    kernels.evict(large, large, 0, 4, *total)
    assert_array_equal(total, 2.0**64)
    assert_array_equal(kernels.deformation_1d(np.array([3]), np.array([0.5])), [1.5])


@pytest.mark.parametrize(("name", "place"), OUTPUTS)
@pytest.mark.parametrize(
    ("spoil", "cause"), [(np.int64, "must hold floats, not int64"), (read_only, "read-only")]
)
def test_an_output_that_cannot_take_the_result_is_refused(name, place, spoil, cause):
    arguments = fresh_arguments(name)
    arguments[place] = spoil(arguments[place])
    with pytest.raises(TypeError, match=f"{name}: .*{cause}"):
        getattr(kernels, name)(*arguments)


@pytest.mark.parametrize("name", sorted(CALLS.keys() - {"gradient", "shrink"}))
def test_any_array_of_another_length_is_refused_before_anything_is_written(name):
    fitting, written = CALLS[name]
    for place in [i for i, a in enumerate(fitting) if isinstance(a, np.ndarray)]:
        arguments = fresh_arguments(name)
        arguments[place] = arguments[place][..., :-1].copy()
        with pytest.raises(ValueError, match=": "):
            getattr(kernels, name)(*arguments)
        for other in set(written) - {place}:
            assert_array_equal(arguments[other], fitting[other])


@pytest.mark.parametrize(
    ("name", "place", "value", "cause"),
    [
        ("project", 0, whole(5, 4) + 1j, "rows must be real"),
        ("project", 1, whole(2, 2), "x must be 1-dimensional"),
        ("expand", 1, whole(5) + 1j, "weights must be real"),
        ("expand", 2, whole(1, 4), "x must be a vector"),
        ("update_split", 1, whole(5) + 1j, "z must be real"),
        ("update_split", 3, -1.0, "must not be negative"),
        ("update_split", 3, np.nan, "NaN"),
        ("deformation_1d", 1, whole(4) + 1j, "u must be real"),
        ("orthogonalise", 2, np.zeros(2), "a delta is zero"),
        ("point_sources", 4, -2, "must not be negative"),
    ],
)
def test_a_refusal_names_its_cause(name, place, value, cause):
    arguments = fresh_arguments(name)
    arguments[place] = value
    with pytest.raises((TypeError, ValueError), match=cause):
        getattr(kernels, name)(*arguments)


def test_a_stencil_needs_two_spacings_and_a_depth():
    with pytest.raises(ValueError, match="two numbers each"):
        kernels.deformation_stencil((2, 2), np.ones(1), 1.0)
    with pytest.raises(ValueError, match="depth must not be zero"):
        kernels.deformation_stencil((2, 2), (1.0, 1.0), 0.0)


def test_a_complex_column_can_take_a_sum():
    x = np.zeros((2, 1), complex)
    kernels.expand(np.eye(2), np.array([1j, 2]), x)
    assert_array_equal(x, [[1j], [2]])


def test_compiled_callers_are_served_and_refused_alike():
    @numba.njit
    def users_own(Bu, z):
        kernels.update_split(Bu, z, np.zeros(z.size), 0.5)
        return z

    assert_array_equal(users_own(np.array([2.0, -1.0]), np.zeros(2)), [1.5, -0.5])
    with pytest.raises(TypeError, match="z is written in place"):
        users_own(np.array([2.0, -1.0]), np.zeros(2, int))


@pytest.mark.parametrize("dtype", [float, complex])
def test_an_infinite_entry_outlasts_a_finite_threshold(dtype):
    y = np.array([np.inf, -np.inf, 3.0], dtype)
    assert_array_equal(kernels.shrink(y, 1.0), [np.inf, -np.inf, 2.0])
    assert_array_equal(kernels.shrink(y, np.inf), 0)


def test_each_entry_may_have_its_own_threshold():
    y, thresholds = whole(3, 4) - 128, whole(4, 3).T / 2
    expected = np.sign(y) * np.maximum(abs(y) - thresholds, 0)
    assert_allclose(kernels.shrink(y, thresholds), expected)
    with pytest.raises(ValueError, match="in the shape of y"):
        kernels.shrink(y, thresholds[:2])
    thresholds[2, 3] = -1
    with pytest.raises(ValueError, match="must not be negative"):
        kernels.shrink(y, thresholds)


def test_a_lone_number_describes_a_line():
    assert_array_equal(kernels.gradient_adjoint(np.array([1.0, 2.0, 4.0]), 4), [-1, -1, -2, 4])
    offsets = 0.5 * np.arange(-4, 5)
    assert_allclose(kernels.deformation_stencil(5, 0.5, 2.0), [2 / np.hypot(2, offsets) ** 3])
    with pytest.raises(ValueError, match="at least one point"):
        kernels.deformation_stencil(0, 0.5, 2.0)


@pytest.mark.parametrize(
    ("name", "place", "value", "cause"),
    [
        ("shrink", 1, "1", "gamma must be"),
        ("gradient", 0, np.array(["a", "b"]), "u must be a NumPy array of numbers"),
        ("gradient", 0, {"u": 1}, "u must be a NumPy array of numbers"),
        ("gradient_adjoint", 1, (2.0, 3.0), "shape must be an integer or a tuple of integers"),
        ("evict", 2, 1.0, "slot must be an integer"),
        ("update_split", 3, None, "threshold must be a real number, not None"),
    ],
)
def test_what_numba_cannot_compile_is_refused_in_one_line(name, place, value, cause):
    arguments = fresh_arguments(name)
    arguments[place] = value
    with pytest.raises(TypeError, match=f"^{name}: {cause}") as refusal:
        getattr(kernels, name)(*arguments)
    assert "\n" not in str(refusal.value)
