"""Run the benchmarks, or the parts that are named, and renew their tables in docs/benchmarks.md."""

import argparse
import time
from pathlib import Path

from . import denoising, growth, kernels, large, report, solvers

# Each function yields rows. A new part needs its marks on the page too: see `report`.
PARTS = {
    "images": [large.images],
    "held_out": [large.unseen],
    "plain_calls": [large.plain_calls],
    "terms": [large.further_terms],
    "small": [solvers.matrix_free],
    "matrices": [solvers.explicit],
    "migration": [solvers.expensive],
    "denoising": [denoising.denoising, denoising.line],
    "scaling": [growth.scaling, growth.footprint],
    "growth": [growth.growth, growth.volume],
    "kernels": [
        kernels.ccd,
        kernels.bandwidth,
        kernels.deformation,
        kernels.point_sources,
        kernels.beside_blas,
        kernels.start_up,
    ],
}
_FOLDER = Path(__file__).parent


def _run(name: str, print_only: bool) -> None:
    rows, start = [], time.perf_counter()
    for measure in PARTS[name]:
        for row in measure():
            print(report.table_line(row), flush=True)
            rows.append(row)
    if not print_only:
        stored = report.store(_FOLDER / "results.json", name, rows)
        in_order = {part: stored[part] for part in PARTS if part in stored}
        report.write(_FOLDER.parent / "docs" / "benchmarks.md", name, in_order)
    print(f"{name} took {time.perf_counter() - start:.0f} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--print-only", action="store_true", help="leave the page as it is")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    for name in arguments.parts or PARTS:
        _run(name, arguments.print_only)


if __name__ == "__main__":
    main()
