"""The subspace method's part of an earlier checkpoint, in today's form."""

from typing import Any

import numpy as np

from ccdnb._penalties.penalty import Penalty
from ccdnb._transforms.cosine import CosineTransform

Tree = dict[str, Any]
_METRICS = {"space": "Pointwise"}  # The other classes have their stored names, capitalised.
# What formats 1 and 2 did not store. Their next step probes, which sets all that matters.
_FLAT = {"name": "flat", "tables": {"diagonal": np.ones(1, np.float32)}}
_STAND_IN = {"unit": 1.0, "kappa": 1.0, "caution": 0.5}
_PATIENCE = 5


def upgraded(state: Tree, B: Penalty, capacity: int) -> Tree:
    if "inner" in state:
        state = _from_version_1(state, B)
    if "strategy" not in state:
        state = _from_version_2(state, B)
    return _from_version_3(state, capacity)


def _from_version_1(state: Tree, B: Penalty) -> Tree:
    """It kept only the residual's coordinates, and W in cosines if the inner solve used them."""
    basis, inner = state["basis"], state["inner"]
    spectra = [block.B.spectrum(B.grid) for block in B.blocks]
    has_spectrum = any(values is not None and np.size(values) > 1 for values in spectra)
    is_small = B.columns <= 70_000 and (B.is_explicit or B.rows * B.columns <= 20_000_000)
    was_factorised = not B.is_diagonal and is_small and B.is_factorisable
    if has_spectrum and not was_factorised:
        basis["W"] = CosineTransform(B.grid).inverse(basis["W"].ravel()).reshape(basis["W"].shape)
    return {
        "basis": basis,
        "admm": {"split": inner["split"]} if inner else {},
        "u": state["u"],
        "r": (state["c"] @ basis["Q"]).astype(state["u"].dtype),
        "favoured": state["c"][None],
    }


def _from_version_2(state: Tree, B: Penalty) -> Tree:
    """Its metric is left behind: one more probe learns a better one."""
    stand_in = _STAND_IN | {"metric": _FLAT | {"grid": B.grid}}
    strategy = {"inner_solvers": {"admm": state["admm"]}, "stand_in": stand_in}
    basis = state["basis"] | {"favoured": state["favoured"]}
    return state | {"basis": basis, "strategy": strategy | {"patience": _PATIENCE}}


def _from_version_3(state: Tree, capacity: int) -> Tree:
    """It always stored data vectors, and ADMM's z and b apart."""
    basis, strategy, last_step = state["basis"], state["strategy"], state.get("last_step")
    pairs = {
        "class": "DataPairs",
        "Q": {"held": basis["Q"]},
        "W": {"held": basis["W"]},
        "capacity": max(basis.get("capacity", capacity), len(basis["Q"])),
        "gain": basis.get("gain", 0.0),
        "recent": basis["favoured"],
        "residual": state["r"],
        "dual": basis["favoured"][0, : len(basis["W"])],
        "last_step": last_step if last_step is not None and last_step.size else None,
    }
    parts = {
        "stand_in": _stand_in(strategy["stand_in"]),
        "admm": _admm(strategy["inner_solvers"]["admm"]),
    }
    softening = state.get("softening", {})
    return {"u": state["u"], "pairs": pairs, "choices": strategy | parts, "softening": softening}


def _stand_in(old: Tree) -> Tree:
    name, grid, tables = (old["metric"][key] for key in ("name", "grid", "tables"))
    metric = {"class": _METRICS.get(name, name.capitalize()), "grid": grid, **tables}
    renamed = {"share": "caution", "forces": "_forces", "overlaps": "_overlaps"}
    return old | {"metric": metric} | {new: old[key] for new, key in renamed.items() if key in old}


def _admm(old: Tree) -> Tree:
    split = old.get("split")
    if not split or not split["z"].size:
        return {}
    lams = {"lam": split["lam"], "first_lam": split.get("first_lam", split["lam"])}
    precision = {"precision": "SINGLE" if old.get("is_single") else "DOUBLE"}
    return old | lams | precision | {"t": split["z"] - split["b"]}
