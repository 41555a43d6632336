"""The workflow on its small configuration, run from a wheel that is installed elsewhere."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from PIL import Image

from ccdnb._files import read_archive
from ccdnb._reproduction import plan

pytestmark = pytest.mark.xdist_group("workflow")


class Installation:
    def __init__(self, folder):
        self.folder, self.site, self.out = folder, folder / "site", folder / "the paper"
        pip = [
            sys.executable,
            "-m",
            "pip",
            "install",
            "--no-deps",
            "--no-build-isolation",
            "--no-index",
        ]
        subprocess.run([*pip, "--target", self.site, Path(__file__).parents[2]], check=True)

    def start(self, *options):
        command = [sys.executable, "-m", "ccdnb", "reproduce", "--small", "--cores", "2"]
        return subprocess.Popen(
            [*command, "--out", self.out, *options],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(self.site)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, *options, status=0):
        process = self.start(*options)
        output = process.communicate()[0]
        assert process.returncode == status, output
        return output

    def plan_with(self, settings, status=0):
        (path := self.folder / "settings.yaml").write_text(settings)
        return self.run("--configfile", path, "--dry-run", status=status)


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    """A workflow that was killed part way, and then run again."""
    installation = Installation(tmp_path_factory.mktemp("paper"))
    with installation.start("--quiet") as process:
        while process.poll() is None and not any(installation.out.glob("data/*/runs/*.npz")):
            time.sleep(0.1)
        os.killpg(process.pid, signal.SIGKILL)
    installation.run()
    return installation


def outputs_of(dry_run):
    return {line.split()[1].rstrip(",") for line in dry_run.splitlines() if "  output: " in line}


def test_it_writes_every_figure_and_the_claims(paper):
    for name in plan.FIGURES:
        assert len(Image.open(paper.out / f"figures/{name}.png").getcolors()) > 50
        assert (paper.out / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
    claims = (paper.out / "figures/claims.md").read_text(encoding="utf-8")
    assert "| 1.7991 | *80.914* | **reproduces** |" in claims
    assert not list(paper.out.rglob("*.partial"))


def test_the_variant_that_changes_nothing_repeats_the_papers_runs(paper):
    for experiment, lam in ("spikes", 0.1), ("pressure", 10):
        folder = paper.out / "data" / experiment
        variants = read_archive(folder / f"variants/lam{lam}.npz", "paper-run")
        ccd = read_archive(folder / f"runs/ccd_lam{lam}_m100.npz", "paper-run")["seeds"]["0"]
        rcg = read_archive(folder / f"runs/rcg_lam{lam}_nc5.npz", "paper-run")["seeds"]["0"]
        assert variants["ccd"][0] == ccd["error"][ccd["pairs"] == 20]
        assert variants["rcg"][0] == rcg["error"][rcg["pairs"] == 20]
        assert len(set(variants["ccd"])) == 4


def test_a_result_records_what_made_it(paper):
    run = read_archive(paper.out / "data/spikes/runs/rcg_lam0.1_nc5.npz", "paper-run")
    assert run["job"]["arguments"]["options"] == {"method": "rcg", "lam": 0.1, "cg_steps": 5}
    assert run["versions"].keys() == {"ccdnb", "python", "numba", "numpy", "scipy"}
    assert list(run["seeds"]["0"]["pairs"]) == list(range(5, 61, 5))


def test_a_second_run_does_nothing(paper):
    assert "Nothing to be done" in paper.run()


def test_changing_one_lam_reruns_only_what_depends_on_it(paper):
    outputs = outputs_of(paper.plan_with("spikes: {lams: [2e-1, 100]}"))
    computed = {path for path in outputs if path.startswith("data/")}
    assert len(computed) == 9
    assert all(path.startswith("data/spikes/") and "lam0.2" in path for path in computed)
    assert not any("pressure" in path or "denoising" in path for path in outputs)


def test_changing_a_checkouts_solver_reruns_the_runs_despite_an_installed_copy(paper):
    checkout = shutil.copytree(paper.site / "ccdnb", paper.out / "ccdnb")
    with (checkout / "_methods/paper/ccd.py").open("a") as source:
        source.write("# An edit.\n")
    outputs = outputs_of(paper.run("--dry-run"))
    shutil.rmtree(checkout)
    assert {str(p.relative_to(paper.out)) for p in paper.out.glob("data/*/runs/*")} <= outputs


def test_a_mistyped_key_is_named(paper):
    assert "'lamdas' was unexpected" in paper.plan_with("spikes: {lamdas: [1]}", status=1)


def test_a_cluster_executor_gives_the_same_numbers(paper, tmp_path):
    """The executor is the real plugin; the queue behind it is a script that starts each job."""
    submit = tmp_path / "submit"
    submit.write_text('#!/bin/sh\necho "$1 $2" >> "$0.log"\nsh "$3" >/dev/null 2>&1 &\necho $!\n')
    submit.chmod(0o755)
    target = "data/spikes/runs/ccd_lam0.1_m100.npz"
    queue = f"{submit} {{resources.mem_mb}} {{resources.runtime}}"
    executor = "--executor", "cluster-generic", "--cluster-generic-submit-cmd", queue
    pace = "--jobs", "2", "--seconds-between-status-checks", "1"
    paper.run(target, *executor, *pace, "--out", tmp_path)
    assert (tmp_path / "submit.log").read_text().splitlines()[-1] == "800 10"
    here, there = (read_archive(out / target, "paper-run") for out in (paper.out, tmp_path))
    assert list(here["seeds"]["0"]["objective"]) == list(there["seeds"]["0"]["objective"])


def test_the_report_is_written(paper):
    paper.run("--report", paper.folder / "report.html")
    assert "fig10_pressure_convergence" in (paper.folder / "report.html").read_text()
