"""A program written against a release keeps working."""

import json
import tomllib
from pathlib import Path

import interface
import pytest

import ccdnb

HERE = Path(__file__).parent
RELEASES = {
    path.parent.name: json.loads(path.read_text()) for path in HERE.glob("*/interface.json")
}

# These were metres and "toward". None means what the file declares, or else those.
NOW_DEFAULT_TO_NONE = ("units", "sign")


def with_intended_defaults(name, parameters):
    if name not in ("ccdnb.invert", "ccdnb.read_observations"):
        return parameters
    return [p | {"default": "None"} if p["name"] in NOW_DEFAULT_TO_NONE else p for p in parameters]


def breaks(old, new):
    """Why a call that suited the old parameters could fail with the new ones."""
    by_name = {parameter["name"]: parameter for parameter in new}
    for place, parameter in enumerate(old):
        name, kind = parameter["name"], parameter["kind"]
        if name not in by_name:
            yield f"{name} is gone"
        elif kind == "POSITIONAL_OR_KEYWORD" and new[place : place + 1] != [by_name[name]]:
            yield f"{name} has moved"
        elif kind == "POSITIONAL_OR_KEYWORD" and by_name[name]["kind"] != kind:
            yield f"{name} is no longer taken both ways"
        elif "default" in parameter and "default" not in by_name[name]:
            yield f"{name} has lost its default"
        elif "default" in parameter and parameter["default"] != by_name[name]["default"]:
            yield f"{name} has another default"
        elif kind == "KEYWORD_ONLY" and by_name[name]["kind"] == "POSITIONAL_ONLY":
            yield f"{name} is no longer taken by name"
    for name in by_name.keys() - {parameter["name"] for parameter in old}:
        if "default" not in by_name[name] and not by_name[name]["kind"].startswith("VAR"):
            yield f"{name} is new and required"


def flag_breaks(old, new):
    """Why a command line that suited the old flag could fail, or mean something else."""
    if new["switch"] != old["switch"]:
        yield "it differs in taking a value"
    if old["repeats"] and not new["repeats"]:
        yield "it no longer repeats"
    if new["required"] and not old["required"]:
        yield "it is now required"
    if new["default"] != old["default"] and not old["required"]:
        yield "it has another default"
    if new["choices"] and not (old["choices"] and set(old["choices"]) <= set(new["choices"])):
        yield "it takes fewer values"


@pytest.mark.parametrize(
    "broken",
    [lambda a: 0, lambda b, a=1: 0, lambda a, b: 0, lambda a, b=2: 0, lambda a, b=1, *, c: 0],
)
def test_a_broken_signature_is_noticed(broken):
    old = interface.parameters(lambda a, b=1: 0)
    assert list(breaks(old, interface.parameters(broken)))
    assert not list(breaks(old, interface.parameters(lambda a, b=1, c=2: 0)))


@pytest.mark.parametrize(
    "change",
    [
        {"switch": True},
        {"repeats": False},
        {"required": True},
        {"default": "2"},
        {"choices": ["1"]},
    ],
)
def test_a_broken_flag_is_noticed(change):
    old = {"default": "1", "required": False, "switch": False, "repeats": True, "choices": []}
    assert list(flag_breaks(old, old | change))
    assert not list(flag_breaks(old, old))


def test_each_release_has_a_listing():
    assert RELEASES.keys() >= {"9aba704", "7672cf4", "104dfa9"}


def test_the_citation_has_the_packages_version():
    assert f"\nversion: {ccdnb.__version__}\n" in (HERE.parents[1] / "CITATION.cff").read_text()


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_and_parameter_remains(release):
    present = interface.names()
    for name, old in RELEASES[release]["names"].items():
        assert name in present
        if old is not None:
            assert not list(breaks(with_intended_defaults(name, old), present[name])), name


@pytest.mark.parametrize("release", RELEASES)
def test_every_flag_remains(release):
    released, present = RELEASES[release]["flags"], interface.flags()
    for flag, old in released.items():
        assert flag in present
        if flag.removeprefix("invert --") in NOW_DEFAULT_TO_NONE:
            old = old | {"default": "None"}
        assert not list(flag_breaks(old, present[flag])), flag
    commands = {flag.split()[0] for flag in released}
    for flag in present.keys() - released.keys():
        assert flag.split()[0] not in commands or not present[flag]["required"], flag


def test_installed_scripts_still_find_their_target():
    project = tomllib.loads((HERE.parents[1] / "pyproject.toml").read_text())["project"]
    assert project["scripts"]["ccdnb"] == "ccdnb._cli:main"
    assert callable(interface.main)
