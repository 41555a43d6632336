"""A call leaves its host process as it found it."""

import platform
import subprocess
import sys
from pathlib import Path

import pytest

# glibc maps a block on its own if it is larger than any that was freed before. These 5 MB exceed
# every array of the solve, so they come from the heap only if it raised that threshold on purpose.
IS_MAPPED = """
import ctypes, numpy as np, ccdnb

class Usage(ctypes.Structure):
    _fields_ = [(f"field{i}", ctypes.c_size_t) for i in range(10)]

libc = ctypes.CDLL(None)
libc.mallinfo2.restype = Usage
d = np.random.default_rng(0).random((300, 300))
ccdnb.solve(ccdnb.Identity(d.size), d, 5.0, ccdnb.TV(d.shape), tol=0, maxiter=2)
before = libc.mallinfo2().field4
blocks = [np.empty(5 * 10**6, np.uint8) for _ in range(50)]
print(libc.mallinfo2().field4 - before >= 200 * 10**6)
"""


@pytest.mark.skipif(platform.libc_ver() < ("glibc", "2.33"), reason="asks glibc's allocator")
def test_a_solve_leaves_the_allocators_thresholds_alone():
    run = subprocess.run(
        [sys.executable, "-c", IS_MAPPED], cwd=Path(__file__).parents[1], capture_output=True
    )
    assert run.stdout.split() == [b"True"], run.stderr
