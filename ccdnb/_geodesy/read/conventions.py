"""What each producer's files mean. The readers follow this table, and the manual prints it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace


@dataclass(frozen=True, kw_only=True)
class Convention:
    """A field is empty where the producer does not fix it."""

    producer: str = ""
    product: str = ""  # How a user knows the file.
    reference: str = ""  # Where the producer defines it.
    name: str = ".*"  # A pattern for the file's name.
    unit: str | None = None
    sign: str | None = None  # Of a positive length: toward the satellite, or away.
    caveat: str = ""  # What the user must be told of such a file.


@dataclass(frozen=True, kw_only=True)
class TableConvention(Convention):
    # A table is known by these labels, or else by a pattern for its header or for its first row.
    labels: str = ""
    header: str = ""
    row: str = ""
    columns: str  # label=meaning, or without labels each column's meaning in turn.
    crs: str | None = None  # Of x and y.
    may_be_degrees: bool = False  # Whether x and y are lon and lat where they can be.
    has_own_origin: bool = False  # Whether x and y count from a place that is not stated.
    repeats_stations: bool = False  # If so, a station's last row holds.


@dataclass(frozen=True, kw_only=True)
class RasterConvention(Convention):
    is_hdf5: bool = False  # If so, the content shows the producer, and `name` sees "file:dataset".
    band: int | None = None  # Of the values, if the file has so many bands.
    phase_sign: str | None = None
    wavelength: float | None = None
    nodata: float | None = None  # Beside NaN, and what the file declares.
    angles: Mapping[str, float] = field(default_factory=dict)  # If all such files have the same.
    # Patterns for the files that give each role, best first. {file} is the product itself, and
    # other fields are groups of `name`.
    companions: Mapping[str, str] = field(default_factory=dict)
    folders: tuple[str, ...] = (".",)  # Where angles and heights are sought.


def _with_field(words: str) -> str:
    """A pattern for the names that have one of these whole, whatever a user put around it."""
    return rf"(?i:(.*[\W_])?({words})([\W_].*)?)"


def _ending_in(words: str) -> str:
    """For etna_east.csv and east_velocity_2019.h5, but not for east_flank.csv."""
    return rf"(?i:(.*[\W_])?({words})([\W_]+(\d+|vel|velocity|msk|masked))*\.\w+(:.*)?)"


_RENAME = "name it as EGMS does, with 100km_U for vertical motion or 100km_E for eastward"
_EGMS_ORTHO = TableConvention(
    producer="EGMS",
    product="level 3, `*_100km_U_*`",
    reference="its Product Description and Format Specification",
    name=_with_field("100km_U"),
    unit="mm/yr",
    labels="meanvelocity easting northing",
    columns="easting=x_m northing=y_m height=height heightortho=height meanvelocitystd=sigma "
    "meanvelocity=up",
    crs="EPSG:3035",
)
_EGMS = replace(
    _EGMS_ORTHO,
    product="level 2, with `los_up`",
    name=".*",
    sign="toward",
    labels="meanvelocity losup",
    columns=f"{_EGMS_ORTHO.columns} meanvelocity=los latitude=lat longitude=lon loseast=look_e "
    "losnorth=look_n losup=look_u trackangle=heading_deg incidenceangle=incidence",
)
_EGMS_EASTWARD = replace(
    _EGMS_ORTHO,
    product="level 3, `*_100km_E_*`",
    name=_with_field("100km_E"),
    columns=f"{_EGMS_ORTHO.columns} meanvelocity=east",
)
TABLES = (
    _EGMS,
    replace(_EGMS, product="level 2, with `track_angle`", labels="meanvelocity trackangle"),
    _EGMS_ORTHO,
    _EGMS_EASTWARD,
    replace(
        _EGMS_EASTWARD,
        product="level 3, renamed with no `_U_`: with `_E_`, or to end in `east` or `EW`",
        name=rf"(?!.*_U[_.])(.*_E_.*|{_ending_in('e|east|ew|east[-_]west')})",
        caveat=f"is taken as eastward motion, as its name suggests; {_RENAME}",
    ),
    replace(
        _EGMS_ORTHO,
        product="level 3, renamed otherwise",
        name=".*",
        caveat=f"is taken as vertical, since it was renamed; {_RENAME}",
    ),
    TableConvention(
        producer="GLOBK",
        product="`.vel`, 13 columns",
        reference="the source of its `getrel` and `convertc`",
        unit="mm/yr",
        header=r"(?i)lon\w*\W+lat\w*\W+(e\W+n\W+rate|v?_?e[\w.]*\W+v?_?n[\w.]*\W+[\w.]*adj)",
        row=r"(\S+ ){12}\w{4}_\w[PH]S\*?",
        columns="lon lat east north - - sigma_east sigma_north - up - sigma_up name",
    ),
    TableConvention(
        producer="GLOBK",
        product="relabelled, with `E.vel`",
        reference="its header",
        unit="mm/yr",
        labels="evel nvel eadj nadj",
        columns="evel=east nvel=north uvel=up hvel=up esig=sigma_east nsig=sigma_north "
        "usig=sigma_up hsig=sigma_up",
    ),
    TableConvention(
        producer="PBO",
        product="`.vel`, with `dN/dt`",
        reference="the file's own preamble",
        unit="m/yr",
        labels="refnlat refelong dndt dedt",
        columns="dot=name refnlat=lat refelong=lon refup=height dndt=north dedt=east dudt=up "
        "snd=sigma_north sed=sigma_east sud=sigma_up",
        repeats_stations=True,
    ),
    TableConvention(
        producer="MIDAS",
        product="velocities",
        reference="`midas.readme.txt`",
        unit="m/yr",
        row=r"(?i)\S+ MIDAS\S*( \S*){24,}",
        columns=f"name {'- ' * 7} east north up sigma_east sigma_north sigma_up {'- ' * 10} "
        "lat lon height",
    ),
    TableConvention(
        producer="Kite",
        product="quadtree CSV",
        reference="`Quadtree.export_csv`",
        unit="m",
        sign="toward",
        labels="focalpointe focalpointn meandisplacement",
        columns="focalpointe=x focalpointn=y theta=lv_theta phi=lv_phi unite=look_e unitn=look_n "
        "unitu=look_u meandisplacement=los",
        has_own_origin=True,
    ),
    TableConvention(
        producer="MintPy",
        product="points, with `EFF_AREA`",
        reference="`save_qgis.py`",
        unit="mm/yr",
        sign="toward",
        labels="vel hstdev effarea",
        columns="vel=los vstdev=sigma",
        may_be_degrees=True,
    ),
)

# Files of one station's positions through time, by a pattern for the first lines.
POSITION_SERIES = {
    "UNR": r"(?i)\bYYMMMDD\W+yyyy\.yyyy\b|^\W*\w{4}\W+\d\d[a-z]{3}\d\d\W+\d{4}[.,]\d{4}\b",
    "PBO": r"(?i)\bYYYYMMDD\W+HHMMSS\W+JJJJJ",
}

_SENTINEL_1 = 0.055465763  # The wavelength in metres.
_UPWARD, _EASTWARD = {"azimuth": 0.0, "incidence": 0.0}, {"azimuth": -90.0, "incidence": 90.0}
_AS_VERTICAL = (
    "is taken as vertical motion, as its name suggests; confirm that with --incidence 0, or give "
    "the radar's --heading and --incidence"
)
_AS_EASTWARD = (
    "is taken as horizontal motion to the east, as its name suggests; confirm that with "
    "--incidence 90 --azimuth -90, or give another azimuth, or the radar's angles"
)
_EGMS_UPWARD_RASTER = RasterConvention(
    producer="EGMS",
    product="`*_100km_U_*.tif`",
    reference=_EGMS_ORTHO.reference,
    name=_with_field(r"E\d+N\d+_100km_U"),
    unit="mm/yr",
    sign="toward",
    angles=_UPWARD,
)
_HYP3 = RasterConvention(
    producer="HyP3",
    product="`*_los_disp.tif`",
    reference="the README in each product",
    name=r"(?P<before>.*)los_disp(?P<after>(?![a-z]).*\.tiff?)",
    unit="m",
    sign="toward",
    phase_sign="away",
    wavelength=_SENTINEL_1,
    nodata=0,
    companions={
        "lv_theta": "{before}lv_theta{after}",
        "lv_phi": "{before}lv_phi{after}",
        "height": "{before}dem{after}",
        "coherence": "{before}corr{after}",
        "mask": "{before}water_mask{after}",
    },
)
_LICS_PARTS = {"look_e": "E", "look_n": "N", "look_u": "U", "height": "hgt"}
_LICS_GEOMETRY = {
    role: f"{{before}}{part}.geo.tif *.geo.{part}.tif {part}.geo.tif"
    for role, part in _LICS_PARTS.items()
}
_LICSBAS = RasterConvention(
    producer="LiCSBAS",
    product="`vel*.geo.tif`, `*.vel*.geo.tif`",
    reference="`LiCSBAS_cum2vel.py`, `LiCSBAS_flt2geotiff.py`",
    name=r"(?P<before>(.*\.(?=vel[._]))?)vel[\w.]*\.geo\.tiff?",
    unit="mm/yr",
    sign="toward",
    companions=_LICS_GEOMETRY | {"mask": "{before}mask.geo.tif mask.geo.tif mask"},
    folders=(".", "..", "metadata", "../metadata", "../../metadata"),
)
_LICSBAS_CUBE = RasterConvention(
    producer="LiCSBAS",
    product="`cum*.h5`, `*.nc`: `cum`, the last date less the first",
    reference="`LiCSBAS_cum2vel.py`, `LiCSBAS_out2nc.py`",
    is_hdf5=True,
    unit="mm",
    sign="toward",
    companions=dict.fromkeys(_LICS_PARTS, "{file}") | {"mask": "{file} results/mask mask.geo.tif"},
)
_LICSBAS_UPWARD = RasterConvention(
    producer="LiCSBAS",
    product="`*UD.geo.tif`",
    reference="`LiCSBAS_decomposeLOS.py`",
    name=r"(.*[\W_])?UD\.geo\.tiff?",
    angles=_UPWARD,
    caveat=_AS_VERTICAL,
)
_MINTPY_GEOMETRY = "{file} geo_geometry*.h5 geometryGeo.h5 *geometry*.h5"
_MINTPY = RasterConvention(
    producer="MintPy",
    product="`velocity.h5`; `timeseries.h5` or `*.he5`, the last date less the first",
    reference="`save_hdfeos5.py`",
    is_hdf5=True,
    sign="toward",
    phase_sign="away",
    nodata=0,
    companions=dict.fromkeys(("incidence", "azimuth", "height"), _MINTPY_GEOMETRY)
    | {"mask": "{file} geo_maskTempCoh.h5 maskTempCoh.h5"},
    folders=(".", "inputs"),
)
_UP_WORDS, _EAST_WORDS = "up|ud|vert|vertical", "hz|horz|horizontal|east|ew"
# These carry the attributes of the first of the two tracks that they were made from.
_MINTPY_UPWARD = replace(
    _MINTPY,
    product="`up.h5`, or the dataset `vertical`",
    reference="`asc_desc2horz_vert.py`",
    name=rf"{_ending_in(_UP_WORDS)}|up[\W_].*|.*:({_UP_WORDS})",
    angles=_UPWARD,
    companions={role: _MINTPY.companions[role] for role in ("height", "mask")},
    caveat=_AS_VERTICAL,
)
# The first that fits a file holds.
RASTERS = (
    replace(
        _MINTPY_UPWARD,
        product="`hz.h5`, or the dataset `horizontal`",
        name=rf"({_ending_in(_EAST_WORDS)}|hz[\W_].*)(?<!:vertical)|.*:({_EAST_WORDS})",
        angles=_EASTWARD,
        caveat=_AS_EASTWARD,
    ),
    _MINTPY_UPWARD,
    replace(
        _MINTPY,
        product="a direction elsewhere in the name, as in `east_flank.h5`",
        name=_with_field(f"{_UP_WORDS}|{_EAST_WORDS}"),
        caveat="is taken along the radar's line of sight, although its name has a direction in "
        "it; for vertical motion give --incidence 0 --azimuth 0, and for eastward --incidence 90 "
        "--azimuth -90",
    ),
    _MINTPY,
    replace(
        _LICSBAS_CUBE, product="`cum*.h5`, `*.nc`: `vel`, the default", name=".*:vel", unit="mm/yr"
    ),
    _LICSBAS_CUBE,
    _LICSBAS,
    replace(
        _LICSBAS,
        product="`DATE_DATE.cum*.geo.tif`",
        reference="`LiCSBAS_flt2geotiff.py`",
        name=r"(?P<before>(.*\.)?)\d{8}_\d{8}\.cum[\w.]*\.geo\.tiff?",
        unit="mm",
    ),
    _LICSBAS_UPWARD,
    replace(
        _LICSBAS_UPWARD,
        product="`*EW.geo.tif`",
        name=r"(.*[\W_])?EW\.geo\.tiff?",
        angles=_EASTWARD,
        caveat=_AS_EASTWARD,
    ),
    RasterConvention(
        producer="LiCSAR",
        product="`*.geo.unw.tif`",
        reference="LiCSBAS's conversion of it",
        name=r"(?P<before>.*\.)geo\.unw\.tiff?",
        unit="rad",
        phase_sign="away",
        wavelength=_SENTINEL_1,
        nodata=0,
        companions=_LICS_GEOMETRY | {"coherence": "{before}geo.cc.tif"},
        folders=_LICSBAS.folders,
    ),
    _EGMS_UPWARD_RASTER,
    replace(
        _EGMS_UPWARD_RASTER,
        product="`*_100km_E_*.tif`",
        name=_with_field(r"E\d+N\d+_100km_E"),
        angles=_EASTWARD,
    ),
    _HYP3,
    replace(
        _HYP3,
        product="`*_unw_phase.tif`",
        name=_HYP3.name.replace("los_disp", "unw_phase"),
        unit="rad",
    ),
    # The sign depends on which date was the reference.
    RasterConvention(
        producer="ISCE",
        product="`*.unw.geo`",
        reference="the `.xml` beside each file",
        name=r"(filt_)?(?P<pair>.*?)(_msk|_snaphu)?\.unw(?P<after>.*?)(\.vrt|\.xml)?",
        unit="rad",
        band=2,
        nodata=0,
        companions={
            "incidence": "los.rdr{after} {pair}.los{after}",
            "azimuth": "los.rdr{after} {pair}.los{after}",
            "height": "z.rdr{after} hgt.rdr{after} dem.crop.vrt",
            "coherence": "phsig.cor{after} topophase.cor{after} {pair}.cor{after} "
            "filt_{pair}.cor{after}",
        },
        # Those of topsApp and alos2App, of stripmapApp, and of the stack processors.
        folders=(".", "../geometry", "../../geom_reference"),
    ),
)

# The tags in which a raster of any producer may state each thing, in lower case.
TAGS = {
    "units": ("units", "unit", "data_units"),
    "wavelength": ("wavelength", "wavelength_metres"),
    "heading": ("heading",),
    "incidence": ("center_incidence_angle", "incidence_degrees", "inc_angle"),
}
