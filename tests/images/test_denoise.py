import imagecodecs
import numpy as np
import pytest
import reference
import skimage.data
import tifffile
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

import ccdnb
from ccdnb._cli import main

CLEAN = np.kron([[0.3, 0.7, 0.5], [0.6, 0.25, 0.75]], np.ones((16, 16)))
FORMATS = {
    ".png": (lambda path, x: path.write_bytes(imagecodecs.png_encode(x)), imagecodecs.imread),
    ".tif": (lambda path, x: tifffile.imwrite(path, x, compression="lzw"), tifffile.imread),
    ".jpg": (lambda path, x: Image.fromarray(x).save(path, quality=100), imagecodecs.imread),
    ".npy": (np.save, np.load),
}


def run(*arguments):
    return CliRunner().invoke(main, ["denoise", *map(str, arguments)], catch_exceptions=False)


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
def test_files_keep_their_depth_range_and_alpha(tmp_path, rng, suffix, dtype, channels):
    top = np.iinfo(dtype).max if "int" in dtype else 500.0
    clean = top * np.dstack([CLEAN] * channels).squeeze()
    noisy = (clean + rng.normal(0, 0.04 * top, clean.shape)).astype(dtype)
    write, read = FORMATS[suffix]
    write(tmp_path / f"in{suffix}", noisy)
    outcome = run(tmp_path / f"in{suffix}", tmp_path / f"out{suffix}")
    assert outcome.exit_code == 0, outcome.output
    out = read(tmp_path / f"out{suffix}")
    assert (out.dtype, out.shape) == (noisy.dtype, noisy.shape)
    if channels in (2, 4):
        assert_array_equal(out[..., -1], noisy[..., -1])
        out, clean = out[..., :-1], clean[..., :-1]
    assert np.sqrt(np.mean((out - clean) ** 2)) < 0.015 * top


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", [".jpg", ".tif"])
def test_the_picture_stays_the_right_way_up(tmp_path, suffix, orientation):
    image, exif = Image.fromarray((255 * CLEAN).astype(np.uint8)), Image.Exif()
    exif[274] = orientation
    image.save(tmp_path / f"in{suffix}", exif=exif)
    run(tmp_path / f"in{suffix}", tmp_path / "out.png", "--alpha", 1000)
    image.getexif()[274] = orientation
    with Image.open(tmp_path / "out.png") as out:
        assert_allclose(np.array(out, float), ImageOps.exif_transpose(image), atol=2)


def test_a_geotiff_keeps_its_place_and_its_gaps(tmp_path, rng):
    image = (CLEAN + rng.normal(0, 0.04, CLEAN.shape)).astype(np.float32)
    image[:4, :4], image[9, 9] = -9999, np.nan
    tags = [(33550, "d", 3, (30.0, 30.0, 0.0), True), (42113, "s", 0, "-9999", True)]
    tifffile.imwrite(tmp_path / "in.tif", image, extratags=tags)
    run(tmp_path / "in.tif", tmp_path / "out.tif")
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
def test_a_failure_is_one_line_and_writes_nothing(tmp_path, source, target, cause):
    np.save(tmp_path / "float.npy", CLEAN)
    (tmp_path / "text.png").write_text("not a picture")
    np.lib.format.open_memmap(tmp_path / "huge.npy", "w+", np.uint8, (20_000, 20_000))
    outcome = run(tmp_path / source, tmp_path / target)
    assert (outcome.exit_code, outcome.stderr.count("\n")) == (1, 1)
    assert cause in outcome.stderr
    assert len(list(tmp_path.iterdir())) == 3
