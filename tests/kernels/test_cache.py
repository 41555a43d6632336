"""Whatever happens to the cache on disk, a kernel still gives its answer."""

import errno
import runpy
import sys
import types

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from ccdnb.kernels._compile import in_place


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Gives a kernel as a new process would find it, with a cache of its own."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setitem(sys.modules, "scaling", types.ModuleType("scaling"))
    source = tmp_path / "scaling.py"

    def load(factor="2"):
        text = f"def scale(x):\n    return {factor} * x\n"
        if not source.exists() or source.read_text() != text:
            source.write_text(text)
        return in_place(runpy.run_path(str(source), run_name="scaling")["scale"])

    return load


def refuse(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def is_cached(kernel):
    return kernel(1) == 2 and sum(kernel.stats.cache_hits.values()) == 1


def test_a_kernel_is_compiled_only_once(load):
    assert not is_cached(load())
    assert is_cached(load())


@pytest.mark.parametrize("step", ["_load_index", "_save_index", "_save_data"])
def test_the_disk_may_fail_at_any_step(load, monkeypatch, step):
    monkeypatch.setattr(IndexDataCacheFile, step, refuse)
    assert load()(4) == 8


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_file_that_was_cut_short_is_replaced(load, tmp_path, pattern):
    load()(1)
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(file.read_bytes()[:40])
    assert [is_cached(load()) for _ in range(3)][::2] == [False, True]


def test_a_disk_that_fills_halfway_does_not_revive_an_older_kernel(load, monkeypatch):
    assert load("2")(1) == 2
    with monkeypatch.context() as full_disk:
        full_disk.setattr(IndexDataCacheFile, "_save_data", refuse)
        assert load("30")(1) == 30
    assert load("30")(1) == 30
