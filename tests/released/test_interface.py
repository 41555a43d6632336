"""A program written against a release keeps working."""

import json
import tomllib
from pathlib import Path

import interface
import pytest

HERE = Path(__file__).parent
RELEASES = {
    path.parent.name: json.loads(path.read_text()) for path in HERE.glob("*/interface.json")
}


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
    for name in by_name.keys() - {parameter["name"] for parameter in old}:
        if "default" not in by_name[name] and not by_name[name]["kind"].startswith("VAR"):
            yield f"{name} is new and required"


def test_a_break_is_noticed():
    old = interface.parameters(lambda a, b=1: 0)
    for broken in lambda a: 0, lambda b, a=1: 0, lambda a, b: 0, lambda a, b=1, *, c: 0:
        assert list(breaks(old, interface.parameters(broken)))
    assert not list(breaks(old, interface.parameters(lambda a, b=1, c=2: 0)))
    assert "9aba704" in RELEASES


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_and_parameter_remains(release):
    present = interface.names()
    for name, old in RELEASES[release]["names"].items():
        assert name in present
        if old is not None:
            assert not list(breaks(old, present[name])), name


@pytest.mark.parametrize("release", RELEASES)
def test_every_flag_remains(release):
    released, present = RELEASES[release]["flags"], interface.flags()
    for flag, old in released.items():
        assert flag in present
        new = present[flag]
        assert new["switch"] == old["switch"], flag
        assert new["repeats"] or not old["repeats"], flag
        assert old["required"] or not new["required"], flag
        assert not new["choices"] or set(old["choices"]) <= set(new["choices"]), flag
    commands = {flag.split()[0] for flag in released}
    for flag in present.keys() - released.keys():
        assert flag.split()[0] not in commands or not present[flag]["required"], flag


def test_installed_scripts_still_find_their_target():
    project = tomllib.loads((HERE.parents[1] / "pyproject.toml").read_text())["project"]
    assert project["scripts"]["ccdnb"] == "ccdnb._cli:main"
    assert callable(interface.main)
