"""The JSON files beside this one, which keep what takes too long to find in every run."""

import json
from pathlib import Path
from typing import Any

from ccdnb._files import atomic

_FORMAT_VERSION = 1


def _path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.json")


def read(name: str) -> dict[str, Any]:
    if not _path(name).exists():
        return {}
    content = json.loads(_path(name).read_text(encoding="utf-8"))
    if content["format_version"] != _FORMAT_VERSION:
        raise ValueError(f"{_path(name)} has a format other than version {_FORMAT_VERSION}")
    return content["entries"]


def replace(name: str, key: str, value: Any) -> None:
    """Each entry has a line of its own, so that a diff shows which were renewed."""

    def as_json(item: Any) -> str:
        return json.dumps(item, ensure_ascii=False, default=lambda scalar: scalar.item())

    entries = sorted((read(name) | {key: value}).items())
    lines = ",\n".join(f"{as_json(key)}: {as_json(value)}" for key, value in entries)
    text = f'{{"format_version": {_FORMAT_VERSION}, "entries": {{\n{lines}\n}}}}\n'
    with atomic(_path(name)) as partial:
        partial.write_text(text, encoding="utf-8")
