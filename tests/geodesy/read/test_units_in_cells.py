"""Units beneath the header or after each number, and tables that hold no displacements."""

import pytest
from numpy.testing import assert_allclose

from .test_tables import read

HEADER = "site,lon,lat,height,east,up,sigma\n"
BARE = "P1,15.1,37.7,820,4.5,-21,1.5\nP2,15.2,37.8,640,-7,30.5,2\n"
WITH_UNITS = "P1,15.1,37.7,820 m,4.5 mm,-21 mm,1.5 mm\nP2,15.2,37.8,640 m,-7 mm,30.5 mm,2 mm\n"
TABLES = {
    "dashes": f"{HEADER}-,-,-,-,mm,mm,-\n{BARE}",
    "long dashes and brackets": f"{HEADER}–,[deg],[deg],[-],[mm],[mm],—\n{BARE}",
    "words": f"{HEADER}n/a,degrees,degrees,metres,millimetres,millimetres,n/a\n{BARE}",
    "a comment": f"{HEADER}# -,deg,deg,m,mm,mm,mm\n{BARE}",
    "in each cell": HEADER + WITH_UNITS,
    "without a blank": HEADER + WITH_UNITS.replace(" ", ""),
    "mixed": HEADER + WITH_UNITS.replace("30.5 mm", "3.05 cm").replace("820 m", "0.82 km"),
    "above a row of totals": HEADER + WITH_UNITS + "Total,30.3,75.5,1460,-2.5,9.5,3.5\n",
    "in some cells": HEADER + WITH_UNITS.replace("-7 mm", "-7"),
}


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("marks", [",.", ";,", " ."])
@pytest.mark.parametrize("columns", [None, HEADER.strip()])
def test_units_are_read_wherever_they_stand(tmp_path, kind, marks, columns):
    found = read(tmp_path, TABLES[kind].translate(str.maketrans(",.", marks)), columns)
    assert_allclose(found.displacement, [0.0045, -0.007, -0.021, 0.0305])
    assert_allclose(found.sigma, [0.0015, 0.002] * 2)
    assert_allclose(found.height, [820, 640] * 2)
    assert (found.warnings, found.per_year) == ((), None)


@pytest.mark.parametrize("unit", ["mm/a", "mm per year", "mm yr-1", "mm·yr⁻¹"])
@pytest.mark.parametrize("rows", ["-,-,{0}\n1,2,3\n", "1,2,3 {0}\n"])
def test_a_rate_is_known_however_it_is_spelled(tmp_path, unit, rows):
    found = read(tmp_path, "x_m,y_m,up\n" + rows.format(unit))
    assert_allclose(found.displacement, [0.003])
    assert (found.warnings, found.per_year) == ((), True)


def test_an_unknown_unit_beneath_the_header_is_named(tmp_path):
    (warning,) = read(tmp_path, "x_m,y_m,up\n-,-,ft\n1,2,0.3\n").warnings
    assert "'ft' beneath up" in warning


def test_a_cell_may_hold_a_rate_or_an_angle(tmp_path):
    found = read(tmp_path, "x,y,los,heading,incidence\n1 km,2 km,3 mm/yr,0 deg,0.5235988 rad\n")
    assert_allclose([*found.position[0], *found.displacement], [1000, 2000, 0.003])
    assert_allclose(found.look, [[-0.5, 0, 0.75**0.5]], atol=1e-7)
    assert found.per_year


@pytest.mark.parametrize(
    ("header", "columns"), [("x y los unit sigma\n", None), ("", "x,y,los,-,sigma")]
)
def test_a_column_of_units_stays_a_column(tmp_path, header, columns):
    found = read(tmp_path, f"{header}1 2 3 mm 4\n", columns, units="mm")
    assert_allclose([found.displacement, found.sigma], [[0.003], [0.004]])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (("1 mm", "2 deg", "3 mm"), "line 3: los is '2 deg', whose unit does not suit"),
        (("1 mm", "2 mm", "3 mm/yr"), "line 4: .*does not suit"),
        (("1 mm", "2", "3 cm"), "line 3: los is '2', without a unit"),
        (("1 mm", "2 ft", "3 mm"), "line 3: los is '2 ft', which is not a number"),
    ],
)
def test_units_that_clash_are_refused(tmp_path, cells, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, "x,y,los\n" + "".join(f"1,2,{cell}\n" for cell in cells))


TENV3_HEADER = (
    "site YYMMMDD yyyy.yyyy __MJD week d reflon _e0(m) __east(m) ____n0(m) _north(m) u0(m) "
    "____up(m) _ant(m) sig_e(m) sig_n(m) sig_u(m) __corr_en __corr_eu __corr_nu _latitude(deg) "
    "_longitude(deg) __height(m)\n"
)
TENV3_ROW = (
    "ABCD 20JAN01 2020.0000 58849 2086 3 15.0 120 0.41 4170000 0.72 900 0.13 0.0 0.001 0.001 "
    "0.004 0.1 0.1 0.1 37.7 15.0 900.13\n"
)
PBO = "*YYYYMMDD HHMMSS JJJJJ.JJJJ X Y Z\n20200101 120000 58849.5 4881000.1 1307000.2 3879000.3\n"


@pytest.mark.parametrize("text", [TENV3_HEADER + TENV3_ROW, TENV3_ROW, PBO])
def test_a_time_series_is_refused_as_one(tmp_path, text):
    with pytest.raises(ValueError, match="is a time series of positions"):
        read(tmp_path, text)


def test_a_time_series_whose_columns_are_given_is_read_with_a_warning(tmp_path):
    found = read(tmp_path, TENV3_ROW, f"name,{'-,' * 11}up,{'-,' * 7}lat,lon")
    assert "time series of positions" in found.warnings[0]
