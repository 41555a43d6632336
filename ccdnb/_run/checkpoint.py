"""Saving a run's state, and resuming it only for the problem that it came from."""

import hashlib
import os
from pathlib import Path
from typing import Any

import numpy as np

from ccdnb._files import PathLike, read_archive, read_header, remove_partial_writes, write_archive
from ccdnb._methods.base import Method
from ccdnb._operators.fields import DOMAIN, RANGE
from ccdnb._operators.loss import CountedLoss, Evaluation
from ccdnb._penalties.penalty import Penalty
from ccdnb._penalties.quadratic import Quadratic
from ccdnb._state import Stateful
from ccdnb._types import Array

from .migration import upgraded

# The options that decide the iterates, beyond those that pose the problem, each with the first
# format that stored it. The others are limits, or act only at the start.
_DECISIVE = {"lam": 1, "memory": 1, "cg_steps": 1, "step": 1, "costly": 4}


class Checkpoint:
    """The file that the options name. If they name none, it saves and resumes nothing."""

    def __init__(self, method: Method, purpose: dict[str, Any] | None = None) -> None:
        self.path, self.A = method.options.checkpoint, method.A
        self._journal: dict[str, Evaluation] = {}
        self._stored: set[str] = set()
        if self.path is None:
            return
        folder = Path(self.path).resolve().parent
        if not folder.is_dir():
            raise FileNotFoundError(f"cannot write the checkpoint: there is no folder {folder}")
        if not os.access(folder, os.W_OK):
            raise PermissionError(f"cannot write the checkpoint: {folder} is read-only")
        self.identity = _identify(method) | (purpose or {})
        if isinstance(self.A, CountedLoss):
            self.A.journal, self.identity["convex"] = self._journal, method.options.certify
            if method.options.checkpoint_every == 1:
                self.A.before_call = self.save_evaluations

    def save(self, run: Stateful) -> None:
        if self.path is not None:
            self._write({"run": run.state()})
            self._journal.clear()
            self._stored.clear()

    def _write(self, parts: dict[str, Any]) -> None:
        assert self.path is not None
        content = {"identity": self.identity, "fields": self.A.inner.fields.is_complex} | parts
        write_archive(self.path, "checkpoint", content)

    def save_evaluations(self) -> None:
        """Add those since the last save to the file. A resumed run will ask for them."""
        if self.path is not None and self._journal.keys() - self._stored:
            earlier = read_archive(self.path, "checkpoint") if os.path.exists(self.path) else {}
            evaluations = {key: found._asdict() for key, found in self._journal.items()}
            self._write({"run": earlier.get("run"), "evaluations": evaluations})
            self._stored = set(evaluations)

    def resume(self, run: Stateful) -> bool:
        """Restore the run, if there is a checkpoint. A refusal leaves the file as it is."""
        if self.path is None:
            return False
        found = os.path.exists(self.path)
        if found:
            content = read_archive(self.path, "checkpoint")
            version = read_header(self.path)["format_version"]
            stored = content["identity"]
            given = {k: v for k, v in self.identity.items() if _DECISIVE.get(k, 1) <= version}
            self._adopt_fields(content)
            changed = [key for key in given | stored if not _same(stored.get(key), given.get(key))]
            self._stored = set(evaluations := content.get("evaluations", {}))
            self._journal.update({key: Evaluation(**evaluations[key]) for key in self._stored})
            if not changed and content["run"]:
                run.restore(upgraded(content["run"], version, self.A))
                changed = [] if self.A.repeats_its_last_product() else ["A"]
            if changed:
                raise ValueError(
                    f"the checkpoint {self.path} belongs to a different problem "
                    f"(it differs in {', '.join(changed)}); choose another path, or delete it"
                )
        remove_partial_writes(self.path)
        return found

    def _adopt_fields(self, content: dict[str, Any]) -> None:
        """The stored run may have found A to be of another kind than it declares."""
        operand, fields = self.A.inner.operand, self.A.inner.fields
        if not operand.is_opaque:
            return
        if "fields" in content:
            fields.adopt(content["fields"])
        elif not operand.is_complex_linear:  # Version 1 took these for real-to-complex maps.
            rows, _ = content["identity"]["shape"]
            fields.adopt({DOMAIN: False, RANGE: rows > operand.rows})


def _identify(method: Method) -> dict[str, Any]:
    """All that decides the iterates. Limits and tolerances are left out, so that they can grow."""
    problem, options, B = method.problem, method.options, method.B
    probe = B.apply(np.random.default_rng(0).standard_normal(B.columns))
    weights = [norm.row_weights() for norm, _ in B.pieces]
    # B is compared through a product, with a tolerance, since rounding varies between machines.
    sample = np.random.default_rng(1).standard_normal(B.rows)
    return {
        "shape": [problem.A.rows, problem.A.columns],
        "d": _digest(problem.d),
        "alpha": problem.alpha,
        "weights": _digest(problem.A.weights),
        "B": np.array([probe @ probe, probe @ sample, *(w @ sample[: w.size] for w in weights)]),
        "groups of B": [norm.parts for norm, _ in B.pieces],
        "L1's target": _sample_of_target(B) if B.has_target else None,
        "Proximal": np.array([p.given.identity() for p in B.proxes]) if B.proxes else None,
        "bounds": _digest(B.box.low, B.box.high) if B.box else None,
        "x0": _digest(problem.x0),
        "illumination": None if problem.illumination is None else _digest(problem.illumination),
        "L2": _sample_of(problem.quadratic) if problem.quadratic.rows else None,
        **problem.loss.identity(),
        "method": method.name,
        **{name: getattr(options, name) for name in _DECISIVE},
    }


def _sample_of_target(B: Penalty) -> Array:
    target = -B.centred(np.zeros(B.rows))
    return np.random.default_rng(1).standard_normal((2, B.rows)) @ target


def _sample_of(quadratic: Quadratic) -> Array:
    image = quadratic.apply(np.random.default_rng(0).standard_normal(quadratic.columns))
    sample, target = np.random.default_rng(1).standard_normal(quadratic.rows), quadratic.target
    return np.array([image @ image, image @ sample, target @ target, target @ sample])


def stored_method(path: PathLike | None) -> str:
    """The method that wrote a checkpoint. Nothing, if there is none or it cannot be read."""
    if path is None:
        return ""
    try:
        return read_header(path)["content"]["identity"]["method"]
    except Exception:  # Resuming it will name the cause.
        return ""


def _same(stored: Any, given: Any) -> bool:
    if isinstance(given, np.ndarray) or isinstance(stored, np.ndarray):
        return np.shape(stored) == np.shape(given) and np.allclose(stored, given, rtol=1e-9, atol=0)
    return stored == given


def _digest(*arrays: Any) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(b"none" if array is None else np.ascontiguousarray(array).data)
    return digest.hexdigest()
