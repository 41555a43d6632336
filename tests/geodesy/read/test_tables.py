import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ccdnb

HEADER = "name,lon,lat,heading,incidence,los"
ROWS = "A1,-164.5,54.25,-10,30,0.012\nB2,-164.25,54.5,190,40.5,-0.003\nC3,-164,54.125,0,30,1.5e-3\n"
CLEAN = f"{HEADER}\n{ROWS}"


def read(tmp_path, content, *arguments, **options):
    path = tmp_path / "table.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return ccdnb.read_observations(path, *arguments, **options)


def assert_is_the_clean_table(found):
    assert_allclose(found.position, [[-164.5, 54.25], [-164.25, 54.5], [-164, 54.125]])
    assert_allclose(found.displacement, [0.012, -0.003, 0.0015])
    assert_allclose(found.look[2], [-0.5, 0, 0.75**0.5], atol=1e-12)
    assert list(found.names) == ["A1", "B2", "C3"]
    assert found.geographic


VARIANTS = {
    "clean": CLEAN,
    "spaces": CLEAN.replace(",", "   "),
    "tabs": CLEAN.replace(",", "\t"),
    "comma and space": CLEAN.replace(",", ", "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN).replace(".", ","),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without BOM": CLEAN.encode("utf-16-be"),
    "code page": f"Déformation\n{CLEAN}".encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "commented header": f"# Track 44, 2019\n%{HEADER}\n# more\n{ROWS}# end",
    "title": f"Track 44 of 2019\n\n{CLEAN}",
    "upper case": CLEAN.upper(),
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,\n"),
    "commas over spaces": f"{HEADER}\n{ROWS.replace(',', ' ')}",
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "empty first column": "," + CLEAN.replace("\n", "\n,"),
    "joined files": CLEAN.replace("B2", f"{HEADER}\nB2"),
    "real minus": CLEAN.replace("-", "−"),
    "other names": CLEAN.replace(HEADER, "Station,Longitude (deg),Latitude,Heading,Inc,LOS [m]"),
    "units in the header": CLEAN.replace("los", "los_mm")
    .replace("0.012", "12")
    .replace("0.003", "3")
    .replace("e-3", ""),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_tables_as_people_save_them_read_alike(tmp_path, variant):
    assert_is_the_clean_table(read(tmp_path, VARIANTS[variant]))
    assert_is_the_clean_table(
        read(tmp_path, VARIANTS[variant], "-," * variant.startswith("empty") + HEADER)
    )


def test_given_columns_skip_and_ignore(tmp_path):
    found = read(
        tmp_path, "%A title: 1,2\n1 2 9 30 7\n3 4 9 -5 7\n", "x,y,-,los", units="mm", sign="away"
    )
    assert_allclose(found.displacement, [-0.03, 0.005])
    assert_allclose(found.look, [[0, 0, 1]] * 2)


def test_gnss_components_and_sigmas(tmp_path):
    found = read(tmp_path, "%Name Lon Lat ux uy uz eux euy euz\n0012 10 20 1 2 3 .1 .2 .3\n")
    assert_allclose([found.displacement, 10 * found.sigma], [[1, 2, 3]] * 2)
    assert_allclose(found.look, np.eye(3))
    assert (found.is_track, list(found.names)) == (False, ["0012"] * 3)


def test_rows_with_nan_are_dropped_and_counted(tmp_path):
    found = read(
        tmp_path, CLEAN + "D,1,2,3,30,NaN\nE,1,2,3,30,\nF,1,#N/A,3,30,1\n#REF!,#DIV/0!,2,3,30,1\n"
    )
    assert_is_the_clean_table(found)
    assert "dropped 4 of 7 rows" in found.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ROWS, "line 1: no header.*--columns"),
        (CLEAN.replace("incidence", "angle"), "line 1: .*incidence is missing"),
        (CLEAN.replace("0.012", "O.012"), "line 2: los is 'O.012'"),
        (CLEAN.replace("-0.003", "-0,003"), "line 3: there are 7 values"),
        (CLEAN.replace(",", " ").replace("190", ""), "line 3: there are 5 values"),
        (CLEAN.replace("lon,lat", "lat,lon"), "line 2: lat is -164.5.*swapped"),
        (CLEAN.replace("-0.003", "-9999"), "line 3: .*no-data"),
        ("x;y;los\n1,234;2;3\n", "line 2: .*decimal mark"),
        ("x;y;los\n1.5;2.5;3\n1,234;2;3\n", "line 3: .*decimal mark"),
        ("x y los sigma\n1 2 3 0\n", "line 2: sigma is 0"),
        ("x y los look_e look_n look_u\n1 2 3 0.6 0 -0.8\n", "line 2: .*must point up"),
        ("x y los heading incidence\n1 2 3 0.1 0.6\n", "line 2: .*too small for degrees"),
        (HEADER, "no rows"),
        (b"PK\x03\x04\x00\x00binary data here", "not a text table"),
    ],
)
def test_what_is_ambiguous_is_named_with_file_and_line(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"table.txt.*{message}"):
        read(tmp_path, content)
