"""Keeps a file that the workflow did not write from passing for one that it did.

The figures are committed, and Snakemake trusts any output that exists and of which it has no
record. So a job that writes into figures/ leaves a receipt with the hash of each file. Its rule
has a *prompt* among its inputs, which is renewed whenever a file does not match its receipt.
"""

import hashlib
import uuid
from pathlib import Path

from ccdnb._files import atomic

_FOLDER = Path("data/receipts")
_RECORDS_PROMPT = Path(".snakemake/ccdnb.prompt")


def _digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _receipt(path: str) -> Path:
    return _FOLDER / f"{Path(path).name}.sha256"


def _prompt(name: str) -> Path:
    return _FOLDER / f"{name}.prompt"


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


def _renew(prompt: Path) -> None:
    _write(prompt, uuid.uuid4().hex)  # Snakemake ignores a new date on an old content.


def _is_foreign(path: str) -> bool:
    if not Path(path).exists():
        return False
    return not _receipt(path).exists() or _receipt(path).read_text("utf-8") != _digest(path)


def sign(path: str) -> None:
    _write(_receipt(path), _digest(path))


def create_prompts(*names: str) -> None:
    """Snakemake lists a folder only once, and would miss a prompt that appeared while it plans."""
    for path in map(_prompt, names):
        if not path.exists():
            _renew(path)


def prompt(*outputs: str) -> str:
    """An input that is newer than these outputs of one job, if any came from elsewhere."""
    path = _prompt(Path(outputs[0]).stem)
    if any(map(_is_foreign, outputs)):
        _renew(path)
    return path.as_posix()


def records_prompt() -> str:
    """An input that is newer than every result, if Snakemake's record of their settings is lost."""
    if not _RECORDS_PROMPT.exists():
        _renew(_RECORDS_PROMPT)
    return _RECORDS_PROMPT.as_posix()
