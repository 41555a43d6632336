"""Record a release: `python record.py FOLDER`, with that release of ccdnb first on the path.

What it writes is committed, and never written again.
"""

import contextlib
import itertools
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import interface
import numpy as np
import stored_runs

import ccdnb


def record_interface(folder):
    described = {"names": interface.names(), "flags": interface.flags()}
    lines = [
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f" {json.dumps(name)}: {json.dumps(value)}" for name, value in found.items())
        + "\n}"
        for part, found in described.items()
    ]
    (folder / "interface.json").write_text("{" + ",\n".join(lines) + "}\n")


def record_runs(folder, inputs):
    for name, call in stored_runs.calls(inputs).items():
        checkpoint = folder / f"checkpoint_{name}.npz"
        iterations = stored_runs.STORED_LATER.get(name, stored_runs.STORED_AFTER)
        result = call(checkpoint=checkpoint, tol=0, maxiter=iterations)
        result.save(folder / f"result_{name}.npz")


def interrupt_after(iterations):
    count = itertools.count()

    def callback(state):
        if next(count) == iterations:
            raise KeyboardInterrupt

    return callback


def record_sequences(folder, inputs):
    """Each is interrupted half way, with some of its solves finished and one under way."""
    for name, call in stored_runs.sequences(inputs).items():
        states = []
        call(callback=states.append)
        with contextlib.suppress(KeyboardInterrupt):
            call(
                checkpoint=folder / f"sequence_{name}.npz",
                callback=interrupt_after(len(states) // 2),
            )


def record_answers(folder, inputs):
    """What each call comes to when it is left to finish."""
    finished = {name: [call()] for name, call in stored_runs.calls(inputs).items()}
    finished |= {name: call() for name, call in stored_runs.sequences(inputs).items()}
    answers = {
        name: [{"alpha": r.alpha, "objective": r.objective, "gap": r.gap} for r in results]
        for name, results in finished.items()
    }
    (folder / "answers.json").write_text(json.dumps(answers, indent=1) + "\n")


def record_paper(folder):
    command = [sys.executable, "-m", "ccdnb", "reproduce", "--small", "--out"]
    wanted = {
        "paper_data.npz": "data/spikes/synthetic.npz",
        "paper_run.npz": "data/spikes/runs/ccd_lam0.1_m100.npz",
    }
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([*command, scratch, *wanted.values()], check=True)
        for name, path in wanted.items():
            shutil.copy(Path(scratch, path), folder / name)


def record_inversion(folder):
    rng = np.random.default_rng(0)
    points = rng.uniform(-8000, 8000, (60, 2)).round()
    uplift = ccdnb.PointSources([[0, 0, 3000]], points, [0, 0, 1]) @ [2e6]
    degrees = np.array([-164.5, 54.5]) + points / [64_600, 111_300]
    track = ccdnb.Observations(degrees, rng.normal(uplift, 1e-3), geographic=True, label="track")
    ccdnb.invert(track, spacing=2000, layers=3).save(folder / "inversion")
    (folder / "inversion" / "inversion.png").unlink()  # Large, and not a format of ours.


if __name__ == "__main__":
    target = Path(sys.argv[1])
    target.mkdir(exist_ok=True)
    record_interface(target)
    made = stored_runs.make_inputs()
    np.savez(target / "inputs.npz", **made)
    record_runs(target, made)
    record_sequences(target, made)
    record_answers(target, made)
    record_inversion(target)
    record_paper(target)
