"""Atomic writes, and the versioned, pickle-free archive that all stored state uses."""

import json
import os
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ccdnb._version import __version__

PathLike = str | os.PathLike[str]

# Raise a version when its layout changes, and keep reading the older ones.
FORMAT_VERSIONS = {"result": 4, "checkpoint": 4, "paper-data": 1, "paper-run": 1, "inversion": 1}


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Give a temporary path that replaces `path` once the block has ended without error."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {target.parent}")
    partial = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def check_writable(path: Path, overwrite: bool) -> None:
    """Fail before the work, and not after it. Missing folders may be made later."""
    if os.path.lexists(path) and not overwrite:
        raise FileExistsError(f"{path} exists; choose another name, or ask to --overwrite it")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise PermissionError(f"cannot write {path}: {folder} is not a writable folder")


def remove_partial_writes(path: PathLike) -> None:
    """Delete what a process killed while writing `path` left behind."""
    target = Path(os.path.realpath(path))
    for other in target.parent.glob(".*.partial"):
        if other.name.rsplit(".", 2)[0] == f".{target.name}":
            other.unlink(missing_ok=True)


def write_archive(path: PathLike, kind: str, content: Mapping[str, Any]) -> None:
    """Store nested dictionaries of arrays and JSON values as one .npz file."""
    arrays: dict[str, Any] = {}

    def set_arrays_aside(tree: Mapping[str, Any], prefix: str) -> dict[str, Any]:
        rest = {}
        for key, value in tree.items():
            if isinstance(value, np.ndarray):
                arrays[prefix + key] = value
            elif isinstance(value, Mapping):
                rest[key] = set_arrays_aside(value, f"{prefix}{key}/")
            else:
                rest[key] = value.item() if isinstance(value, np.generic) else value
        return rest

    header = {
        "format": kind,
        "format_version": FORMAT_VERSIONS[kind],
        "ccdnb_version": __version__,
        "content": set_arrays_aside(content, ""),
        "arrays": list(arrays),
    }
    with atomic(path) as partial, partial.open("wb") as file:
        np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def read_header(path: PathLike) -> dict[str, Any]:
    """An archive's header, without its arrays and without any check."""
    with open(path, "rb") as file:
        return json.loads(np.load(file, allow_pickle=False)["header"].tobytes())


def read_archive(path: PathLike, *kinds: str) -> dict[str, Any]:
    """Read back what `write_archive` stored, if it is whole and of one of the given kinds."""
    wanted = " or ".join(kinds)
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as members:
                if broken := members.testzip():
                    raise ValueError(f"{broken} fails its checksum")
            file.seek(0)
            archive = np.load(file, allow_pickle=False)
            header = json.loads(archive["header"].tobytes())
            kind, version, content = header["format"], header["format_version"], header["content"]
            for name in header["arrays"]:
                *parents, key = name.split("/")
                branch = content
                for parent in parents:
                    branch = branch[parent]
                branch[key] = archive[name]
        except MemoryError:
            raise
        except Exception as error:  # Damage surfaces as almost any exception of zipfile's.
            raise ValueError(f"{path} is damaged, or is not a ccdnb {wanted}: {error}") from error
    if kind not in kinds:
        raise ValueError(f"{path} holds a {kind}, not a {wanted}")
    if version > FORMAT_VERSIONS[kind]:
        raise ValueError(f"{path} has format version {version}, which needs a newer ccdnb")
    return content
