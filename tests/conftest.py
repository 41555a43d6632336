import os
from dataclasses import replace

# The tests run side by side, where threads that spin would only slow each other down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def tune(monkeypatch):
    """Changes the default method's settings, as in tune(admm={"batch": 5})."""
    from ccdnb._methods.subspace.method import SubspaceMethod

    def change(**parts):
        old = SubspaceMethod.settings
        parts = {name: replace(getattr(old, name), **fields) for name, fields in parts.items()}
        monkeypatch.setattr(SubspaceMethod, "settings", replace(old, **parts))

    return change
