"""Start one job of the workflow, with the same arithmetic on every processor that allows it.

Numba, OpenBLAS and NumPy each add up in the order that suits the processor, and conjugate
gradients amplify the difference. Each reads its target when it is imported, so this is a script:
`python -m` would import ccdnb, and with it all three, too early.

    python launch.py LOG JOB [--input ...] --output ...
"""

import os
import sys
import traceback
from collections.abc import Mapping
from contextlib import redirect_stderr, redirect_stdout

from llvmlite.binding import get_host_cpu_features

# x86-64-v3: Intel's processors since Haswell and AMD's since Zen have all of these.
COMMON_FEATURES = {
    *("64bit", "cmov", "cx8", "cx16", "fxsr", "mmx", "sahf", "xsave"),
    *("bmi", "bmi2", "crc32", "lzcnt", "movbe", "popcnt"),
    *("sse", "sse2", "sse3", "ssse3", "sse4.1", "sse4.2", "avx", "avx2", "f16c", "fma"),
}
# NumPy's names for AVX-512, since version 2.4 and before it. It passes over those it does not know.
_WIDE_LOOPS = "X86_V4 AVX512_ICL AVX512_SPR AVX512F AVX512CD AVX512_SKX AVX512_CLX AVX512_CNL"


def pinned(features: Mapping[str, bool], environment: Mapping[str, str]) -> dict[str, str]:
    """The variables to set on a processor with these features."""
    variables = {"NUMBA_NUM_THREADS": "1"}  # Snakemake limits the threads of BLAS, but not these.
    if not all(features.get(name) for name in COMMON_FEATURES):
        return variables
    # The name chooses how loops are unrolled. What it implies beyond x86-64-v3 is switched off.
    switches = [f"{'+' if name in COMMON_FEATURES else '-'}{name}" for name in sorted(features)]
    variables |= {"NUMBA_CPU_NAME": "znver3", "NUMBA_CPU_FEATURES": ",".join(switches)}
    # Whoever has set one of these needs it, perhaps to avoid a faulty routine.
    if "OPENBLAS_CORETYPE" not in environment:
        variables["OPENBLAS_CORETYPE"] = "Haswell"
    if not {"NPY_ENABLE_CPU_FEATURES", "NPY_DISABLE_CPU_FEATURES"} & environment.keys():
        variables["NPY_DISABLE_CPU_FEATURES"] = _WIDE_LOOPS
    return variables


def host_features() -> Mapping[str, bool]:
    try:
        return get_host_cpu_features()
    except RuntimeError:  # LLVM cannot list them on every system.
        return {}


def launch(log_path: str, *arguments: str) -> None:
    os.environ.update(pinned(host_features(), os.environ))
    sys.path[0] = os.getcwd()  # In a checkout, run its source and not an installed copy.
    with open(log_path, "w", encoding="utf-8") as log, redirect_stdout(log), redirect_stderr(log):
        try:
            from ccdnb._reproduction.__main__ import main

            main(arguments)
        except Exception:
            traceback.print_exc()  # Python then shows it on the terminal too.
            raise


if __name__ == "__main__":
    launch(*sys.argv[1:])
