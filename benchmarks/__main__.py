"""Run every benchmark and write docs/benchmarks.md, or print only those that are named."""

import sys
from pathlib import Path

from . import growth, kernels, report, solvers

PARTS = {
    part.__name__: part
    for part in (
        solvers.matrix_free,
        solvers.explicit,
        solvers.expensive,
        solvers.denoising,
        kernels.ccd,
        kernels.bandwidth,
        kernels.deformation,
        kernels.point_sources,
        kernels.beside_blas,
        kernels.start_up,
        growth.growth,
        growth.volume,
    )
}


def main(names: list[str]) -> None:
    if unknown := set(names) - PARTS.keys():
        sys.exit(f"unknown benchmark {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    rows = []
    for name in names or PARTS:
        for row in PARTS[name]():
            print(report.table_line(row), flush=True)
            rows.append(row)
    if not names:
        report.write(rows, Path(__file__).parents[1] / "docs")


if __name__ == "__main__":
    main(sys.argv[1:])
