"""`invert`, and what it returns."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ccdnb import _checks as check
from ccdnb._console import printable
from ccdnb._files import PathLike
from ccdnb._geodesy.findings import Findings, source_columns, summarise
from ccdnb._geodesy.fit.grid import choose_grid
from ccdnb._geodesy.fit.nuisance import sum_of
from ccdnb._geodesy.fit.points import fit_sources
from ccdnb._geodesy.fit.reservoir import fit_reservoir
from ccdnb._geodesy.fit.sparse import Request
from ccdnb._geodesy.fit.survey import Survey
from ccdnb._geodesy.observations import Observations
from ccdnb._geodesy.read.files import Input, labels_of, options_per_file, per_file, read_one
from ccdnb._geodesy.read.options import Angle, Options
from ccdnb._geodesy.write.outputs import write_all
from ccdnb._geodesy.write.report import describe, describe_input

_T = TypeVar("_T")
PerFile: TypeAlias = _T | Sequence[_T | None] | None
_MODELS = {"sources": fit_sources, "reservoir": fit_reservoir}


class Inversion(Findings):
    """What `invert` found. Lengths are in metres and volumes in m³. Print it for a summary.

    If the data are rates, volumes and motion are per year, and `summary["per_year"]` is true.

    Attributes
    ----------
    sources : dict of arrays
        The columns x, y, depth and volume; lon and lat for geographic input; signal, the RMS
        displacement that the source causes; and the standard errors x_sigma, y_sigma,
        depth_sigma and volume_sigma. The strongest source is first, and doubtful ones are last.
    model : array
        The volume change in each cell, with axes (depth, y, x). Cells in the air have none.
    x, y, depth : array
        The cells' coordinates.
    predicted, residual : array
        One value per observation, in the order given. The prediction includes the offsets, ramps
        and delays that were fitted.
    summary : dict
        What was chosen, how well it fits, and under "warnings" what not to trust.
    result : Result
        The solver's own result.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> noise = Observations(rng.uniform(0, 9000, (80, 2)), rng.normal(0, 0.001, 80))
    >>> inversion = invert(noise, spacing=1000)
    >>> inversion.sources["volume"], inversion.summary["warnings"]
    (array([], dtype=float64), [])
    """

    def __repr__(self) -> str:
        return printable(describe(self))

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write the tables, the gridded model, the picture, the summary and any GeoTIFFs.

        Parameters
        ----------
        folder : path
            It is made if need be. No file in it is replaced until all have been written.
        overwrite : bool
            Replace files of the same names.

        Examples
        --------
        >>> import os, tempfile
        >>> flat = Observations([[x, x * x % 900] for x in range(0, 900, 90)], [0.0] * 10)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     invert(flat, spacing=200).save(folder)
        ...     print(*sorted(os.listdir(folder)))
        fit.csv inversion.png model.nc sources.csv summary.json summary.txt
        """
        write_all(self, Path(folder), overwrite)


def invert(
    data: Input | Sequence[Input],
    *,
    columns: PerFile[str] = None,
    units: PerFile[str] = None,
    sign: PerFile[str] = None,
    weights: float | Sequence[float] = 1.0,
    ramp: bool = False,
    model: str = "sources",
    depth: float | Sequence[float] | None = None,
    layers: int | None = None,
    spacing: float | None = None,
    extent: Sequence[float] | None = None,
    poisson: float = 0.25,
    alpha: float | None = None,
    noise: float | None = None,
    tol: float = 1e-4,
    budget: int | None = None,
    progress: bool = False,
    log: Callable[[str], Any] | None = None,
    heading: PerFile[Angle] = None,
    azimuth: PerFile[Angle] = None,
    incidence: PerFile[Angle] = None,
    look: PerFile[str] = None,
    any_heading: bool = False,
    wavelength: PerFile[float] = None,
    band: PerFile[int | str] = None,
    coherence: PerFile[PathLike] = None,
    min_coherence: PerFile[float] = None,
    height: PerFile[PathLike] = None,
    nodata: PerFile[float] = None,
    crop: Sequence[float] | None = None,
) -> Inversion:
    """Find the volume changes that explain InSAR and GNSS data, with no starting guess.

    Parameters
    ----------
    data : path, Observations, or a sequence of these
        Tables and rasters.
    columns, units, sign, heading, azimuth, incidence, look, wavelength : optional
        As for `read_observations`: one for all files, or one per file. A single `columns`,
        `units` or `sign` leaves alone the files that state their own, unless all do.
    band, coherence, min_coherence, height, nodata : optional
        The same.
    any_heading, crop : optional
        As for `read_observations`, for all files.
    weights : float or sequence of float
        A factor on each file's weights.
    ramp : bool
        Fit a plane to each track, whether or not its data call for one.
    model : {"sources", "reservoir"}
        A few points in a volume, or a blocky layer at one `depth`.
    depth : float or pair of float, optional
        One depth, or the least and the greatest, in metres: below height zero if the data have
        heights, so negative inside a mountain; and otherwise below the ground.
    layers : int, optional
        How many depths. They are spaced evenly inside mountains, and geometrically beneath.
    spacing : float, optional
        The horizontal cell size in metres.
    extent : sequence of float, optional
        The west, east, south and north edge of the grid, in the input's coordinates.
    poisson : float
        Poisson's ratio.
    alpha : float, optional
        The misfit's weight in the solve on the grid.
    noise : float, optional
        In place of `alpha`: the RMS residual to aim for, in metres. With neither, α is chosen
        from the data.
    tol, budget : optional
        As for `solve`. The budget covers all the solves on the grid.
    progress : bool
        Show on standard error which step is running.
    log : callable, optional
        Called with a line of text for each thing that is read or chosen.

    Returns
    -------
    Inversion
        Its list of sources may be empty.

    Examples
    --------
    >>> import numpy as np
    >>> from ccdnb import PointSources
    >>> rng = np.random.default_rng(0)
    >>> points = rng.uniform(-8000, 8000, (150, 2))
    >>> uplift = PointSources([[0, 0, 3000]], points, [0, 0, 1]) @ [2e6]
    >>> found = invert(Observations(points, rng.normal(uplift, 0.0002))).sources
    >>> found["depth"].round(-2), found["volume"].round(-5)
    (array([3000.]), array([2000000.]))
    """
    if model not in _MODELS:
        raise ValueError(f"model must be sources or reservoir, not {model!r}")
    if model == "reservoir" and (depth is None or np.size(depth) != 1):
        raise ValueError("the reservoir model needs one depth, in metres")
    if alpha is not None and noise is not None:
        raise ValueError("give alpha or noise, not both")
    items = [data] if isinstance(data, str | os.PathLike | Observations) else list(data)
    if not items:
        raise ValueError("there are no files to invert")
    factors = [check.positive("a weight", w) for w in per_file("weights", weights, len(items))]
    options = options_per_file(
        items,
        Options(any_heading=any_heading, crop=crop),
        columns=columns,
        units=units,
        sign=sign,
        heading=heading,
        azimuth=azimuth,
        incidence=incidence,
        look=look,
        wavelength=wavelength,
        band=band,
        coherence=coherence,
        min_coherence=min_coherence,
        height=height,
        nodata=nodata,
    )
    say = log or (lambda line: None)
    sets: list[Observations] = []
    for item, label, own in zip(items, labels_of(items), options, strict=True):
        with _steps(progress) as tick:
            tick(f"reading file {len(sets) + 1} of {len(items)}")
            sets.append(read_one(item, label, own))
        for line in describe_input(sets[-1]):
            say(line)
    survey = Survey(sets, factors, ramp, poisson, depth)
    grid = choose_grid(survey, extent, spacing, depth, layers)
    say(f"grid: {grid}")
    with _steps(progress) as tick:
        fit = _MODELS[model](survey, grid, Request(alpha, noise, tol, budget, progress), tick)

    predicted = fit.displacement(survey.stations) + sum_of(fit.trends)
    residual = survey.observed - predicted
    summary = summarise(survey, grid, fit, residual) | {"model": model, "ramp": bool(ramp)}
    return Inversion(
        sources=source_columns(survey, fit),
        model=fit.volumes,
        x=grid.x,
        y=grid.y,
        depth=grid.depth,
        predicted=predicted,
        residual=residual,
        summary=summary,
        result=fit.result,
        _survey=survey,
        _fit=fit,
    )


@contextmanager
def _steps(is_shown: bool) -> Iterator[Callable[[str], None]]:
    """Gives a function to call with the name of each step as it begins."""
    if not is_shown:
        yield lambda step: None
        return
    from tqdm.auto import tqdm

    with tqdm(bar_format="ccdnb: {desc} [{elapsed}]", leave=False) as line:
        yield line.set_description_str
