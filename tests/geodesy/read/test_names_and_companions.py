"""A convention comes from a producer's own field or tag, never from a stray word or a crop."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import rasterio
import xarray
from numpy.testing import assert_allclose

import ccdnb
from benchmarks.scenes import LOOKS
from ccdnb._geodesy.read.raster import layers

from .test_products import IS_GOOD, ONES, hdf5, read, tagged, velocity
from .test_rasters import ANGLES, DEGREES, LOS, NORTH, PHASE, SIZE, STEP, WAVELENGTH, WEST, write
from .test_rasters import assert_is_the_scene as assert_is_scene

EAST, UP = [1, 0, 0], [0, 0, 1]
TILE = "EGMS_L3_E43N32_100km"
# A crop to the eastern half, and the columns that it keeps.
EASTERN_HALF = WEST + STEP * 12.1, WEST + STEP * SIZE, NORTH - STEP * SIZE, NORTH
IS_EASTERN = np.arange(SIZE) >= 12


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "look", "warned"),
    [
        (f"{TILE}_U_2018_2022_1_east_flank.csv", UP, []),
        (f"ischia_e_procida_{TILE}_U.csv", UP, []),
        (f"{TILE}_U_2018_2022_1_east.csv", UP, []),
        (f"up_to_2022_{TILE}_E_2018_2022_1.csv", EAST, []),
        ("east_flank.csv", UP, ["renamed"]),
        ("etna_east_2019.csv", EAST, ["eastward"]),
        ("EGMS_E_etna.csv", EAST, ["eastward"]),
        ("EGMS_U_etna_east.csv", UP, ["renamed"]),
    ],
)
def test_the_component_of_an_egms_table_is_the_field_after_its_tile(name, look, warned):
    Path(name).write_text("pid,easting,northing,mean_velocity\na,4321000,3210000,2.5\n")
    assert_allclose(read(name, warned).look, [look])


@pytest.mark.parametrize(("letter", "look"), [("E", EAST), ("U", UP)])
def test_an_egms_raster_is_one_component_in_millimetres_a_year(letter, look):
    place = {"crs": "EPSG:3035", "transform": rasterio.Affine(100, 0, 4321e3, 0, -100, 3210e3)}
    found = read(write(f"{TILE}_{letter}_2018_2022_1_east.tiff", 50 * LOS, **place))
    assert_allclose(np.sort(found.displacement), np.sort(LOS, axis=None) / 20, rtol=1e-5)
    assert_allclose(found.look[0], look, atol=1e-12)
    assert found.per_year


@pytest.mark.parametrize(
    ("name", "look", "word"),
    [
        ("velocity_east_flank.h5", LOOKS[0], "line of sight"),
        ("velocity_up_to_2020.h5", LOOKS[0], "line of sight"),
        ("east_velocity_msk.h5", EAST, "horizontal"),
        ("up_etna.h5", UP, "vertical"),
    ],
)
def test_a_stray_word_does_not_make_a_track_a_component(name, look, word):
    path = velocity(name, CENTER_INCIDENCE_ANGLE=39)
    assert_allclose(read(path, [word]).look[0], look, atol=1e-4)


def test_a_dataset_says_more_than_its_files_name():
    path = hdf5("up_and_hz.h5", {"vertical": LOS, "horizontal": LOS})
    assert_allclose(read(path, ["vertical"], band="vertical").look[0], UP, atol=1e-12)
    assert_allclose(read(path, ["horizontal"], band="horizontal").look[0], EAST, atol=1e-12)


def test_part_of_a_word_does_not_make_a_product_of_hyp3():
    with pytest.raises(ValueError, match="millimetres"):
        read(write("los_displacement.tif", 1e3 * LOS), **ANGLES)
    assert_is_scene(read(write("invert_disp.tif", LOS), **ANGLES))


def test_a_quiet_crop_keeps_the_unit_of_its_raster():
    path = write("vel.geo.tif", np.where(IS_EASTERN, LOS, 1e3 * LOS))
    found = read(path, crop=EASTERN_HALF, **ANGLES)
    assert found.displacement.max() == pytest.approx(LOS[:, 12:].max() / 1e3)


def test_a_quiet_crop_keeps_the_unit_of_its_table():
    Path("track.csv").write_text("# LOS in mm\nx,y,los\n0,0,25\n900,0,0.2\n")
    assert_allclose(read("track.csv", crop=[500, 1000, -1, 1]).displacement, [0.0002])


def write_bytes(path, values):
    with rasterio.open(path, "w", "GTiff", SIZE, SIZE, 1, "EPSG:4326", DEGREES, "uint8") as file:
        file.write(np.broadcast_to(values, LOS.shape).astype("u1"), 1)
    return path


@pytest.mark.parametrize("poor", [1, 90])
def test_licsars_bytes_count_to_255_however_poor_they_are(poor):
    write_bytes("20190104_20190116.geo.cc.tif", poor)
    with pytest.raises(ValueError, match=r"no pixel left.*coherence below 0\.5"):
        read(write("20190104_20190116.geo.unw.tif", -PHASE), **ANGLES)


def test_the_scale_of_any_coherence_is_that_of_its_whole_file(monkeypatch):
    monkeypatch.setattr(layers, "_STRIP_PIXELS", 5 * SIZE)
    coherence = np.where(IS_GOOD[:, None], 90, 60) * ONES
    coherence[-1, 0] = 240
    options = {"coherence": write_bytes("c.tif", coherence), "min_coherence": 0.3}
    found = read(write("los.tif", LOS), crop=EASTERN_HALF, **ANGLES | options)
    assert_is_scene(found, IS_GOOD[:, None] & IS_EASTERN)


@pytest.mark.parametrize(("tags", "warned"), [({}, ["percentage"]), ({"units": "%"}, [])])
def test_a_percentage_is_not_assumed_silently(tags, warned):
    coherence = tagged("c.tif", np.where(IS_GOOD, 80, 20) * ONES, **tags)
    assert_is_scene(read(write("los.tif", LOS), warned, coherence=coherence, **ANGLES), IS_GOOD)


def isce(name, *bands):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    return write(name, *bands, driver="ISCE")


PAIR = "160401-160415_8rlks_16alks"
RADAR = {"wavelength": WAVELENGTH, "sign": "toward"}
# The phase, the angles and the coherence.
ISCE_LAYOUTS = {
    "alos2App": (f"filt_{PAIR}.unw", f"{PAIR}.los", f"{PAIR}.cor"),
    "alos2App, masked": (f"filt_{PAIR}_msk.unw", f"{PAIR}.los", f"{PAIR}.cor"),
    "stripmapApp": ("ifg/filt_topophase.unw", "geometry/los.rdr", "ifg/topophase.cor"),
    "topsStack": ("ifgs/a_b/filt_fine.unw", "geom_reference/los.rdr", "ifgs/a_b/filt_fine.cor"),
}


@pytest.mark.parametrize("program", ISCE_LAYOUTS)
def test_each_isce_program_gives_its_angles_and_coherence(program):
    phase, angles, coherence = (f"{name}.geo" for name in ISCE_LAYOUTS[program])
    isce(angles, 39, 102)
    isce(coherence, 500, np.where(IS_GOOD, 0.9, 0.2) * ONES)
    assert_is_scene(read(isce(phase, 500, PHASE), **RADAR), IS_GOOD)


def test_a_companion_that_cannot_be_opened_is_passed_over():
    Path(f"{PAIR}.cor.geo").write_bytes(bytes(8 * LOS.size))  # Copied without its .xml.
    phase = isce(f"filt_{PAIR}.unw.geo", 500, PHASE)
    assert_is_scene(read(phase, ["cannot be opened"], **ANGLES | RADAR))


def test_a_coherence_that_is_not_used_is_named():
    def notes(path, **options):
        return " ".join(read(path, **ANGLES | options).notes)

    phase = isce(f"filt_{PAIR}.unw.geo", 500, PHASE)
    assert "none was found" in notes(phase, **RADAR)
    isce("another_pair.cor.geo", 500, 0.1)
    assert_is_scene(read(phase, ["without another_pair.cor.geo, which"], **ANGLES | RADAR))
    assert "not used: another_pair.cor.geo" in notes(write("los.tif", LOS))
    isce(f"{PAIR}.cor.geo", 500, 0.1)
    assert f"{PAIR}.cor.geo is not used" in notes(phase, min_coherence=0, **RADAR)


def netcdf(path, arrange=lambda image: image, order=("lat", "lon"), **packing):
    """As LiCSBAS_out2nc.py writes it; `arrange` flips or turns every image alike."""
    centres = STEP * (np.indices(LOS.shape) + 0.5)
    grids = {"lat": arrange(NORTH - centres[0]), "lon": arrange(WEST + centres[1])}
    images = {"vel": 1e3 * LOS / packing.get("scale_factor", 1), "mask": IS_GOOD * ONES}
    with h5py.File(path, "w") as file:
        file.update({name: arrange(image) for name, image in images.items()})
        file["coh"], file["cum"] = ONES, [ONES, arrange(1 + 1e3 * LOS)]
        file["vel"].attrs.update({"unit": "mm/year"} | packing)
        file[order[0]], file[order[1]] = grids[order[0]][:, 0], grids[order[1]][0]
        for dimension, name in zip(file["vel"].dims, order, strict=True):
            file[name].make_scale(name)
            dimension.attach_scale(file[name])
    return path


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"arrange": np.flipud},
        {"arrange": np.transpose, "order": ("lon", "lat")},
        {"scale_factor": 0.01},
    ],
)
@pytest.mark.parametrize("band", [None, "cum"])
def test_licsbas_netcdf_is_placed_by_its_axes(layout, band):
    found = read(netcdf("frame.nc", **layout), band=band, **ANGLES)
    assert_is_scene(found, IS_GOOD)
    assert found.per_year == (band is None)
    assert "not used: frame.nc:coh" in " ".join(found.notes)


def test_the_only_variable_of_a_netcdf_file_may_be_named():
    centres = STEP * (np.arange(SIZE) + 0.5)
    axes = {"lat": NORTH - centres, "lon": WEST + centres}
    image = xarray.DataArray(1e3 * LOS, axes, name="vel", attrs={"unit": "mm/year"})
    image.to_netcdf("vel.nc", engine="scipy")
    assert_is_scene(read("vel.nc", band="vel", **ANGLES))


def test_uneven_axes_are_refused():
    with h5py.File(netcdf("frame.nc"), "r+") as file:
        file["lon"][5:] += 3 * STEP
    with pytest.raises(ValueError, match=r"lon in frame\.nc is not evenly spaced"):
        ccdnb.read_observations("frame.nc")
