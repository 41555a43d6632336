"""Run one job of the workflow."""

import argparse
import json
import platform
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numba
import numpy as np
import scipy

from ccdnb import __version__
from ccdnb._files import atomic, read_archive, remove_partial_writes, write_archive

from . import captions, experiments, receipts, runs, stability, variants
from .markdown import as_html

_VERSIONS = {
    "ccdnb": __version__,
    "python": platform.python_version(),
    "numba": numba.__version__,
    "numpy": np.__version__,
    "scipy": scipy.__version__,
}
# Each takes the contents of the job's input archives, then the job's arguments.
_COMPUTATIONS: dict[str, Callable[..., dict[str, Any]]] = {
    "synthesise": experiments.synthesise,
    "condition": runs.condition,
    "minimiser": runs.minimiser,
    "run": runs.run,
    "first_seed": runs.several,
    "l_curve": runs.l_curve,
    "printed": stability.printed,
    "variants": variants.compare,
    "long_variants": variants.run_in_full,
    "variant_references": variants.spike_references,
}


def _compute(job: dict[str, Any], inputs: list[str], output: str) -> None:
    archives = [path for path in inputs if path.endswith(".npz")]
    loaded = [read_archive(path, "paper-data", "paper-run") for path in archives]
    content = _COMPUTATIONS[job["task"]](*loaded, **job["arguments"])
    kind = "paper-data" if job["task"] == "synthesise" else "paper-run"
    write_archive(output, kind, content | {"job": job, "versions": _VERSIONS})


def _write_text(path: str, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def _present(task: str, arguments: dict[str, Any], outputs: list[str]) -> None:
    if task == "figure":
        from .drawing import draw

        draw(**arguments, outputs=[Path(path) for path in outputs])
    elif task == "claims":
        from .claims_page import report

        page = report(**arguments)
        for path in outputs:
            _write_text(path, as_html(page) if path.endswith(".html") else page)
    else:
        _write_text(outputs[0], captions.page(**arguments))
    for path in outputs:
        receipts.sign(path)


def main(command_line: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", type=json.loads)
    parser.add_argument("--input", nargs="*", default=[])
    parser.add_argument("--output", nargs="+", required=True)
    given = parser.parse_args(command_line)
    task, arguments, output = given.job["task"], given.job["arguments"], given.output[0]
    for path in given.output:
        remove_partial_writes(path)

    if task == "compile":
        runs.compile_kernels(**arguments)
        _write_text(output, json.dumps(_VERSIONS) + "\n")
    elif task in _COMPUTATIONS:
        _compute(given.job, given.input, output)
    else:
        _present(task, arguments, given.output)


if __name__ == "__main__":
    main()
