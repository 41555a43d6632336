"""Run one job of the workflow."""

import argparse
import json
import platform
from pathlib import Path
from typing import Any

import numba
import numpy as np
import scipy

from ccdnb import __version__
from ccdnb._files import atomic, read_archive, remove_partial_writes, write_archive

from . import experiments, runs

_VERSIONS = {"ccdnb": __version__, "python": platform.python_version()} | {
    module.__name__: module.__version__ for module in (numba, np, scipy)
}


def _compute(task: str, arguments: dict[str, Any], inputs: list[str]) -> dict[str, Any]:
    if task == "synthesise":
        return experiments.synthesise(**arguments)
    loaded = [read_archive(p, "paper-data", "paper-run") for p in inputs if p.endswith(".npz")]
    return getattr(runs, task)(*loaded, **arguments)


def _write_text(path: str, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", type=json.loads)
    parser.add_argument("--input", nargs="*", default=[])
    parser.add_argument("--output", nargs="+", required=True)
    given = parser.parse_args()
    task, arguments, output = given.job["task"], given.job["arguments"], given.output[0]
    for path in given.output:
        remove_partial_writes(path)

    if task == "compile":
        runs.compile_kernels()
        _write_text(output, json.dumps(_VERSIONS) + "\n")
    elif task == "figure":
        from .figures import draw

        draw(**arguments, outputs=[Path(path) for path in given.output])
    elif task == "claims":
        from .claims import report

        _write_text(output, report(**arguments))
    else:
        content = _compute(task, arguments, given.input) | {"job": given.job, "versions": _VERSIONS}
        write_archive(output, "paper-data" if task == "synthesise" else "paper-run", content)


if __name__ == "__main__":
    main()
