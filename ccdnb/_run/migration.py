"""The driver's part of a checkpoint in formats 1 to 3. Each method upgrades its own."""

import math
from typing import Any

from ccdnb._operators.counted import CountedOperator
from ccdnb._status import status_of_stored

Tree = dict[str, Any]


def upgraded(tree: Tree, version: int, A: CountedOperator) -> Tree:
    """Today's tree for a run, or for a sequence of runs."""
    if version >= 4:
        return tree
    if "results" in tree:
        return tree | {"run": upgraded(tree["run"], version, A)}
    history = {name: tree[name] for name in ("last_progress", "progress_mark")}
    return {
        "A": tree["A"],
        "stages": _stages(tree["solver"]) | {"format": version},
        "assessment": _assessment(tree, A),
        "history": history | {"rows": tree["history"]},
    }


def _stages(solver: Tree) -> Tree:
    """Only a method that could give way had its state wrapped."""
    if "running" not in solver:
        return {"method": solver}
    return {"names": solver["stages"], "x0": solver["x0"], "method": solver["running"]}


def _assessment(run: Tree, A: CountedOperator) -> Tree:
    old, certificate = run["assessment"], run.get("certificate", {})
    schedule = old.get("schedule", {})
    schedule = run["solver"].get("running", {}) | schedule  # Proximal steps kept their own.
    schedule["last_gap"] = schedule.get("hope", math.inf)
    explorer = {"known": certificate, "knows_null_space": certificate.get("is_prepared", False)}
    prover = old | {"schedule": schedule, "explorer": explorer}
    if "method" in old:
        prover["stage"] = old["method"]
    fault = status_of_stored(old.get("fault", ""))
    new = old | {
        "prover": prover,
        "discrepancy": old.get("doubt", 0.0),
        "fault": fault and fault.name,
    }
    if "rounding" not in old and A.is_single and not A.is_identity:
        # Before format 3, bounds left the rounding of A's products out.
        prover["bound"], new["is_audited"] = -math.inf, False
        new |= {name: old[name] | {"excess": math.inf} for name in ("latest", "best")}
    return new
