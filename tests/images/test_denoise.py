import cvxpy
import imagecodecs
import numpy as np
import pytest
import reference
import skimage.data
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import ccdnb

CLEAN = np.kron([[0.3, 0.7, 0.5], [0.6, 0.25, 0.75]], np.ones((16, 16)))
FORMATS = {
    ".png": (lambda path, x: path.write_bytes(imagecodecs.png_encode(x)), imagecodecs.imread),
    ".tif": (lambda path, x: tifffile.imwrite(path, x, compression="lzw"), tifffile.imread),
    ".jpg": (lambda path, x: Image.fromarray(x).save(path, quality=100), imagecodecs.imread),
    ".npy": (np.save, np.load),
}


@pytest.mark.parametrize("isotropic", [False, True])
def test_it_minimises_the_stated_objective(rng, isotropic):
    image = rng.random((6, 7))
    expected = reference.Optimum(np.eye(42), image, 9.0, reference.tv((6, 7), isotropic)).x
    assert_allclose(
        ccdnb.denoise(image, 9.0, isotropic=isotropic, tol=1e-9).ravel(), expected, atol=1e-4
    )


@pytest.mark.parametrize(
    ("suffix", "dtype", "channels"),
    [(".png", t, c) for t in ("uint8", "uint16") for c in (1, 2, 3, 4)]
    + [(".tif", "uint16", 3), (".tif", "uint8", 4), (".tif", "float32", 1), (".tif", "int16", 1)]
    + [(".jpg", "uint8", 1), (".jpg", "uint8", 3), (".npy", "float64", 3), (".npy", "float16", 1)],
)
def test_files_keep_their_depth_range_and_alpha(
    denoise_file, tmp_path, rng, suffix, dtype, channels
):
    top = np.iinfo(dtype).max if "int" in dtype else 500.0
    clean = top * np.dstack([CLEAN] * channels).squeeze()
    noisy = (clean + rng.normal(0, 0.04 * top, clean.shape)).astype(dtype)
    write, read = FORMATS[suffix]
    write(tmp_path / f"in{suffix}", noisy)
    denoise_file(f"in{suffix}", f"out{suffix}")
    out = read(tmp_path / f"out{suffix}")
    assert (out.dtype, out.shape) == (noisy.dtype, noisy.shape)
    if channels in (2, 4):
        assert_array_equal(out[..., -1], noisy[..., -1])
        out, clean = out[..., :-1], clean[..., :-1]
    assert np.sqrt(np.mean((out - clean) ** 2)) < 0.015 * top


def test_a_geotiff_keeps_its_place_and_its_gaps(denoise_file, tmp_path, rng):
    image = (CLEAN + rng.normal(0, 0.04, CLEAN.shape)).astype(np.float32)
    image[:4, :4], image[9, 9] = -9999, np.nan
    tags = [(33550, "d", 3, (30.0, 30.0, 0.0), True), (42113, "s", 0, "-9999", True)]
    tifffile.imwrite(tmp_path / "in.tif", image, extratags=tags)
    denoise_file("in.tif", "out.tif")
    with tifffile.TiffFile(tmp_path / "out.tif") as file:
        assert file.pages[0].tags[33550].value == (30, 30, 0)
        assert_allclose(file.asarray(), np.where(image > -1, CLEAN, image), atol=0.1)


@pytest.mark.parametrize("noise", [0.02, 0.15])
@pytest.mark.parametrize("name", ["coffee", "checkerboard"])
def test_the_chosen_alpha_is_nearly_the_best(name, noise, rng):
    clean = np.atleast_3d(getattr(skimage.data, name)())[50:178, 50:178, 0] / 255
    noisy = rng.normal(clean, noise)
    alphas = [None, *np.geomspace(0.8, 6, 8) / noise]
    chosen, *tried = (np.linalg.norm(ccdnb.denoise(noisy, alpha) - clean) for alpha in alphas)
    assert chosen < 1.15 * min(tried)


def test_a_clean_image_is_left_alone():
    assert_array_equal(ccdnb.denoise(CLEAN), CLEAN)


@pytest.mark.parametrize(
    ("source", "target", "cause"),
    [
        ("float.npy", "out.png", "cannot hold a float64"),
        ("float.npy", "out.gif", "must end in"),
        ("float.npy", "float.npy", "exists"),
        ("text.png", "out.png", "cannot read"),
        ("huge.npy", "out.npy", "GB of memory"),
    ],
)
def test_a_failure_is_one_line_and_writes_nothing(refusal, tmp_path, source, target, cause):
    np.save(tmp_path / "float.npy", CLEAN)
    (tmp_path / "text.png").write_text("not a picture")
    np.lib.format.open_memmap(tmp_path / "huge.npy", "w+", np.uint8, (20_000, 20_000))
    assert cause in refusal(source, target)


@pytest.mark.parametrize("shape", [(30,), (6, 7), (1, 12), (3, 4, 5)])
def test_differences_that_touch_a_gap_are_left_out(rng, shape):
    image, known = rng.random(shape), rng.random(shape) > 0.25
    indices, identity = np.arange(image.size).reshape(shape), np.eye(image.size)
    differences = [
        identity[j] - identity[i]
        for lines in (indices.swapaxes(0, axis) for axis in range(len(shape)))
        for i, j in zip(lines[:-1].flat, lines[1:].flat, strict=True)
        if known.flat[i] and known.flat[j]
    ]
    u = cvxpy.Variable(image.size)
    objective = cvxpy.norm1(np.array(differences) @ u) + 4.5 * cvxpy.sum_squares(u - image.ravel())
    cvxpy.Problem(cvxpy.Minimize(objective)).solve("CLARABEL")
    out = ccdnb.denoise(np.ma.array(image, mask=~known), 9.0, tol=1e-9)
    assert_allclose(out.ravel(), u.value, atol=2e-4)


@pytest.mark.parametrize("isotropic", [False, True])
def test_what_a_gap_holds_does_not_matter(rng, isotropic):
    image, gaps = rng.normal(CLEAN, 0.05), rng.random(CLEAN.shape) < 0.1
    gaps[8:20, 8:20] = True
    first, second = (
        ccdnb.denoise(np.ma.array(np.where(gaps, fill, image), mask=gaps), isotropic=isotropic)
        for fill in (0.5, -1e30)
    )
    assert_array_equal(first[~gaps], second[~gaps])
    assert np.std((first - CLEAN)[~gaps]) < 0.6 * np.std((image - CLEAN)[~gaps])


@pytest.mark.parametrize("axes", ["Y", "YY", "TC", "Y1"])
def test_axes_that_do_not_fit_are_refused(axes):
    with pytest.raises(ValueError, match="axes must"):
        ccdnb.denoise(CLEAN, axes=axes)
