"""Run the benchmarks, or the parts that are named, and renew their tables in docs/benchmarks.md."""

import argparse
import sys
import time
import traceback

from . import (
    ablation,
    cluster,
    counts,
    denoising,
    gradient_race,
    growth,
    kernels,
    large,
    lasso,
    report,
    start_up,
    tgv,
    wave_equation,
)

# Each function yields rows: see `cells`. A new part needs its marks on the page too: see `report`.
PARTS = {
    "speed": [large.speed],
    "plain_calls": [large.plain_calls],
    "settling": [large.without_proof],
    "held_out": [large.unseen],
    "libraries": [large.other_libraries],
    "small": [large.small],
    "terms": [large.further_terms],
    "parts": [ablation.rows],
    "counts": [counts.photon_counts],
    "nonlinear": [counts.nonlinear_models],
    "losses": [gradient_race.rows],
    "devito": [wave_equation.rows],
    "tgv": [tgv.rows],
    "lasso": [lasso.arrays],
    "denoising": [denoising.photographs, denoising.line],
    "memory": [growth.allocations],
    "footprint": [growth.footprint],
    "many_data": [growth.many_data],
    "scaling": [growth.scaling],
    "start_up": [start_up.first_solve],
    "cluster": [cluster.shots],
    "ccd": [kernels.ccd, kernels.beside_blas],
    "kernels": [kernels.bandwidth, kernels.transforms, kernels.deformation, kernels.point_sources],
}
_OPTIONAL = {"devito"}  # These need more than the `bench` extra, and run only when named.


def _run(name: str, print_only: bool) -> None:
    rows, start = [], time.perf_counter()
    for measure in PARTS[name]:
        for row in measure():
            if not rows:
                print(report.line(list(row)))
            print(report.line(list(row.values())), flush=True)
            rows.append(row)
    if not print_only:
        report.publish(name, rows)
    print(f"{name} took {time.perf_counter() - start:.0f} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--print-only", action="store_true", help="leave the page as it is")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    failed = []
    for name in arguments.parts or [name for name in PARTS if name not in _OPTIONAL]:
        try:
            _run(name, arguments.print_only)
        except Exception:  # The other parts of a long run are still worth having.
            traceback.print_exc()
            failed.append(name)
    if failed:
        sys.exit(f"These parts failed, and keep their old tables: {', '.join(failed)}")


if __name__ == "__main__":
    main()
