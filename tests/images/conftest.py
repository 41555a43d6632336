import warnings

import pytest
from click.testing import CliRunner
from rasterio.errors import NotGeoreferencedWarning

from ccdnb._cli import main
from ccdnb._images import files


def _run(*arguments):
    return CliRunner().invoke(main, ["denoise", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("ignore", NotGeoreferencedWarning)


@pytest.fixture
def denoise_file():
    """Runs the command, which must succeed, and gives what it printed."""

    def run(*arguments):
        outcome = _run(*arguments)
        assert outcome.exit_code == 0, outcome.output
        return outcome.output

    return run


@pytest.fixture
def refusal(tmp_path, monkeypatch):
    """Runs the command, which must fail in one line, before the solve, and write nothing."""

    def run(*arguments):
        before = set(tmp_path.iterdir())
        with monkeypatch.context() as patch:
            patch.setattr(files, "denoise_rasters", lambda *_: pytest.fail("the solve began"))
            outcome = _run(*arguments)
        assert (outcome.exit_code, outcome.stderr.count("\n")) == (1, 1), outcome.output
        assert set(tmp_path.iterdir()) == before
        return outcome.stderr

    return run
