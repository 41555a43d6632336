"""One scene, stored as each processor stores it, must read as the same observations."""

import json
import sys

import h5py
import numpy as np
import pytest
import rasterio
from click.testing import CliRunner
from numpy.testing import assert_allclose

import ccdnb
from benchmarks.scenes import LOOKS, mogi
from ccdnb._cli import main

SIZE, WEST, NORTH, STEP = 24, 14.0, 41.0, 0.01
DEGREES = rasterio.Affine(STEP, 0, WEST, 0, -STEP, NORTH)
WAVELENGTH = 0.055465763
ANGLES = {"heading": -12, "incidence": 39}
LOS = np.random.default_rng(0).normal(0.02, 0.004, (SIZE, SIZE))
PHASE = 4 * np.pi / WAVELENGTH * LOS


def write(path, *bands, transform=DEGREES, crs="EPSG:4326", driver="GTiff", **profile):
    """A band that is one number is that number everywhere."""
    images = [np.full((SIZE, SIZE), band) if np.isscalar(band) else band for band in bands]
    height, width = images[0].shape
    layout = {"count": len(images), "height": height, "width": width, "dtype": "float32"}
    with rasterio.open(path, "w", driver, transform=transform, crs=crs, **layout, **profile) as f:
        f.write(np.array(images))
    return path


def assert_is_the_scene(found, is_kept=True):
    row = np.round((NORTH - found.position[:, 1]) / STEP - 0.5, 4)
    column = np.round((found.position[:, 0] - WEST) / STEP - 0.5, 4)
    assert_allclose([row % 1, column % 1], 0)
    image = np.full(LOS.shape, np.nan)
    image[row.astype(int), column.astype(int)] = found.displacement
    assert_allclose(image, np.where(is_kept, LOS, np.nan), rtol=1e-5)
    assert_allclose(found.look, np.tile(LOOKS[0], (len(found), 1)), atol=1e-4)


def plain(folder):
    return write(folder / "los.tif", LOS), ANGLES


def angles_as_rasters(folder):
    angles = {name: write(folder / f"{name}.tif", value) for name, value in ANGLES.items()}
    return write(folder / "los.tif", LOS), angles


def second_band_in_millimetres(folder):
    return write(folder / "stack.tif", 1.0, 1e3 * LOS), ANGLES | {"band": 2, "units": "mm"}


def phase_away(folder):
    return write(folder / "unw.tif", -PHASE), ANGLES | {"wavelength": WAVELENGTH, "sign": "away"}


def hyp3(folder):
    write(folder / "S1_lv_theta.tif", np.radians(51))
    write(folder / "S1_lv_phi.tif", np.radians(-168))
    return write(folder / "S1_unw_phase.tif", -PHASE), {}


def licsbas(folder):
    for letter, part in zip("ENU", LOOKS[0], strict=True):
        write(folder / f"{letter}.geo.tif", part)
    return write(folder / "vel.geo.tif", 1e3 * LOS), {}


def isce(folder):
    write(folder / "los.rdr.geo", 39, 102, driver="ISCE")
    path = write(folder / "filt_topophase.unw.geo", 500.0, PHASE, driver="ISCE")
    return path, {"wavelength": WAVELENGTH, "sign": "toward"}


def mintpy(folder):
    corner = {"X_FIRST": WEST, "Y_FIRST": NORTH, "X_STEP": STEP, "Y_STEP": -STEP}
    attributes = {key: str(value) for key, value in corner.items()} | {"X_UNIT": "degrees"}
    with h5py.File(folder / "geometryGeo.h5", "w") as file:
        file.attrs.update(attributes)
        file["incidenceAngle"], file["azimuthAngle"] = 39 + 0 * LOS, 102 + 0 * LOS
    with h5py.File(folder / "velocity.h5", "w") as file:
        file.attrs.update(attributes | {"UNIT": "m/year"})
        file["velocity"], file["velocityStd"] = LOS, 0 * LOS
    return folder / "velocity.h5", {}


@pytest.mark.parametrize(
    "store",
    [plain, angles_as_rasters, second_band_in_millimetres, phase_away, hyp3, licsbas, isce, mintpy],
)
def test_each_product_reads_as_the_same_scene(tmp_path, store):
    path, options = store(tmp_path)
    found = ccdnb.read_observations(path, **options)
    assert_is_the_scene(found)
    assert found.warnings == ()


@pytest.mark.parametrize(
    ("fill", "declared"), [(0, None), (-9999, None), (-3.4e38, None), (np.nan, None), (7, 7)]
)
def test_no_data_is_left_out_declared_or_not(tmp_path, fill, declared):
    is_kept = np.arange(SIZE) > 4
    path = write(tmp_path / "los.tif", np.where(is_kept, LOS, fill), nodata=declared)
    assert_is_the_scene(ccdnb.read_observations(path, **ANGLES), is_kept)


@pytest.mark.parametrize("full_scale", [1, 255])
def test_coherence_masks_pixels(tmp_path, full_scale):
    coherence = np.random.default_rng(1).uniform(0, 1, LOS.shape)
    mask = write(tmp_path / "coherence.tif", full_scale * coherence)
    found = ccdnb.read_observations(plain(tmp_path)[0], coherence=mask, min_coherence=0.3, **ANGLES)
    assert_is_the_scene(found, coherence >= 0.3)


def test_ambiguous_rasters_are_refused_with_the_cause(tmp_path):
    for path, cause in [
        (write(tmp_path / "two.tif", LOS, LOS), "--band"),
        (write(tmp_path / "mm.tif", 1e3 * LOS), "millimetres"),
        (isce(tmp_path)[0], "--wavelength"),
    ]:
        with pytest.raises(ValueError, match=cause):
            ccdnb.read_observations(path, **ANGLES)
    (tmp_path / "cut.tif").write_bytes(plain(tmp_path)[0].read_bytes()[:900])
    with pytest.raises(ValueError, match="damaged"):
        ccdnb.read_observations(tmp_path / "cut.tif")


def test_a_huge_raster_is_refused_unread(tmp_path):
    (tmp_path / "huge.vrt").write_text(
        '<VRTDataset rasterXSize="90000" rasterYSize="90000">'
        "<GeoTransform>0, 30, 0, 0, 0, -30</GeoTransform>"
        '<VRTRasterBand dataType="Float32" band="1"/></VRTDataset>'
    )
    with pytest.raises(MemoryError, match="--crop"):
        ccdnb.read_observations(tmp_path / "huge.vrt")


def test_a_missing_extra_gives_the_install_command(tmp_path, monkeypatch):
    path, _ = plain(tmp_path)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(OSError, match=r"pip install .*raster"):
        ccdnb.read_observations(path)


def test_a_projected_raster_is_averaged_down_inverted_and_written_back(tmp_path, rng):
    row, column = np.indices((200, 240))
    points = np.column_stack([100 * column.ravel() + 50, -100 * row.ravel() - 50])
    signal = mogi(points, LOOKS[0], [11e3, -9e3, 3000, 2e6]).reshape(row.shape)
    utm = {"transform": rasterio.Affine(100, 0, 5e5, 0, -100, 45e5), "crs": "EPSG:32633"}
    los = np.where(row < 10, np.nan, rng.normal(signal, 0.002))
    path = write(tmp_path / "los.tif", los, **utm)

    centres = ccdnb.read_observations(path, **ANGLES).position
    assert len(centres) < 2000
    arguments = ["invert", path, "--heading", -12, "--incidence", 39, "--out", tmp_path / "fit"]
    assert CliRunner().invoke(main, list(map(str, arguments))).exit_code == 0
    assert json.loads((tmp_path / "fit/summary.json").read_text())["warnings"] == []
    source = np.genfromtxt(tmp_path / "fit/sources.csv", delimiter=",", names=True)
    assert_allclose([source["depth"], source["volume"]], [3000, 2e6], rtol=0.02)
    images = {}
    for kind in "predicted", "residual":
        with rasterio.open(tmp_path / f"fit/{kind}.tif") as file:
            assert (file.transform, file.crs) == tuple(utm.values())
            images[kind] = file.read(1)
    assert_allclose(images["predicted"][10:], signal[10:], atol=5e-4)
    assert_allclose(images["predicted"] + images["residual"], los, atol=1e-7)
