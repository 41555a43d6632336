"""Every constant of the subspace method, by the part that uses it."""

from dataclasses import dataclass, field

from ccdnb._methods.accuracy import LARGE

from .curvature.choice import CurvatureSettings
from .inner.admm import AdmmSettings
from .inner.exact import ExactSettings
from .inner.newton import NewtonSettings
from .line_search import LineSearch
from .softening import SofteningSettings
from .stand_in import KappaSettings


@dataclass(frozen=True)
class StrategySettings:
    """When the metric and the inner solver change."""

    large: int = LARGE  # Unknowns, from which on a shorter memory saves time.
    # Up to this effective rank W soon holds all that matters, and beyond this one it never will.
    low_rank: int = 30
    high_rank: int = 300
    pairs_worth_a_probe: int = 4
    # Steps in a row that meet next to nothing outside W, after which the run counts as stuck. They
    # grow by this factor whenever a remedy has run its course.
    patience: int = 5
    patience_growth: int = 8
    # What a further probe finds is worth a new scale above this share of A's gain, and this many
    # times its rounding.
    faintest: float = 3e-8
    above_rounding: float = 10
    # With fewer entries than this share in its support, a model costs Newton's method little, and
    # stored steps teach it more than a metric whose error on the probe is above this.
    very_sparse: float = 0.01
    poor_metric: float = 0.8
    steady: float = 0.05  # A first step that bends less leaves a loss its local metric.
    # A metric with more coordinates than the model is offered only up to this many. The steps taken
    # out of it hold as many numbers as W may, or this many.
    most_coordinates: int = 2**22
    deflation_numbers: int = 2**23


@dataclass(frozen=True)
class Settings:
    """The settings of each part."""

    curvature: CurvatureSettings = field(default_factory=CurvatureSettings)
    strategy: StrategySettings = field(default_factory=StrategySettings)
    kappa: KappaSettings = field(default_factory=KappaSettings)
    admm: AdmmSettings = field(default_factory=AdmmSettings)
    newton: NewtonSettings = field(default_factory=NewtonSettings)
    exact: ExactSettings = field(default_factory=ExactSettings)
    line_search: LineSearch = field(default_factory=LineSearch)
    softening: SofteningSettings = field(default_factory=SofteningSettings)
