"""`make test-lowest` tries the very versions that the package declares as its lowest."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version

ROOT = Path(__file__).parents[1]


def versions(lines):
    return {r.name: Version(s.version) for r in map(Requirement, lines) for s in r.specifier}


def test_each_lower_bound_is_pinned():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"].values()
    declared = project["dependencies"] + [line for extra in extras for line in extra]
    pins = (ROOT / "constraints-lowest.txt").read_text("utf-8").splitlines()
    assert versions(line for line in pins if not line.startswith("#")) == versions(declared)
