"""What the workflow writes, and what it reruns."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ccdnb._files import read_archive
from ccdnb._reproduction import launch, plan

pytestmark = pytest.mark.xdist_group("workflow")


def outputs_of(dry_run):
    return {line.split()[1].rstrip(",") for line in dry_run.splitlines() if "  output: " in line}


def test_it_writes_every_figure_and_the_claims(paper):
    captions = (paper.out / "figures/README.md").read_text(encoding="utf-8")
    assert "after 20 pairs, at α = 10000 and λ = 0.1 and 100" in captions
    for name in plan.FIGURES:
        assert f"({name}.png)" in captions
        assert (paper.out / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
    claims = (paper.out / "figures/claims.md").read_text(encoding="utf-8")
    assert "| κ | 1.8 | *80.9* |" in claims
    assert not list(paper.out.rglob("*.partial"))


def test_the_variant_that_changes_nothing_repeats_the_papers_runs(paper):
    for experiment, lam in ("spikes", 0.1), ("pressure", 10):
        folder = paper.out / "data" / experiment
        variants = read_archive(folder / f"variants/lam{lam}.npz", "paper-run")
        for method, options in ("ccd", "m100"), ("rcg", "nc5"):
            runs = read_archive(folder / f"runs/{method}_lam{lam}_{options}.npz", "paper-run")
            assert runs["seeds"].keys() == {"0", "1"}
            run = runs["seeds"]["0"]
            assert variants[method][0] == run["error"][run["pairs"] == 20]
        assert variants["ccd"][1] != variants["seeds"]["1"]["ccd"][1] > 0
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
    assert len(computed) == 11
    assert all(path.startswith("data/spikes/") and "lam0.2" in path for path in computed)
    assert not any("pressure" in path or "denoising" in path for path in outputs)


def test_changing_a_checkouts_solver_reruns_the_runs_despite_an_installed_copy(paper):
    checkout = shutil.copytree(paper.site / "ccdnb", paper.out / "ccdnb")
    with (checkout / "_methods/paper/ccd.py").open("a") as source:
        source.write("# An edit.\n")
    outputs = outputs_of(paper.run("--dry-run"))
    shutil.rmtree(checkout)
    assert {str(p.relative_to(paper.out)) for p in paper.out.glob("data/*/runs/*")} <= outputs


def priorities_of(dry_run):
    jobs = [block for block in re.split(r"\brule \w+:", dry_run) if "  output: " in block]
    return {outputs_of(job).pop(): "priority:" in job for job in jobs}


def test_the_ten_figures_go_first_and_need_neither_the_claims_nor_our_solver(paper, tmp_path):
    ten = priorities_of(paper.run("ten_figures", "--dry-run", "--out", tmp_path))
    assert sum(path.startswith("figures/") for path in ten) == 10
    assert all(ten.values())
    assert not any(re.search("runs/|variants|printed|default", path) for path in ten)


def test_committed_files_do_not_pass_for_new_ones(paper, tmp_path):
    shutil.copytree(paper.out / "figures", tmp_path / "figures")
    wanted = "figures/README.md", "figures/fig06_spikes_convergence.png", "figures/claims.md"
    assert set(wanted) <= outputs_of(paper.run(*wanted, "--dry-run", "--out", tmp_path))


def test_a_figure_that_was_replaced_is_drawn_again(paper):
    """As by `git checkout`, which leaves it newer than its inputs."""
    figure = paper.out / "figures/fig03_spikes_data.png"
    drawn = figure.read_bytes()
    shutil.copy(paper.out / "figures/fig08_pressure_data.png", figure)
    paper.run()
    assert figure.read_bytes() == drawn


def test_results_whose_settings_are_forgotten_are_computed_again(paper, tmp_path):
    shutil.copytree(paper.out / "data", tmp_path / "data")
    run = "data/spikes/runs/ccd_lam0.1_m100.npz"
    assert run in outputs_of(paper.run(run, "--dry-run", "--out", tmp_path))


@pytest.mark.skipif(
    "NUMBA_CPU_NAME" not in launch.pinned(launch.host_features(), {}), reason="needs x86-64-v3"
)
def test_a_job_needs_no_shell_and_rounds_alike_whatever_numba_was_told(paper, tmp_path):
    target = "data/spikes/runs/rcg_lam0.1_nc5.npz"
    planned = paper.run(target, "--force", "--dry-run", "--printshellcmds")
    command = shlex.split(re.search(rf"Shell command: (.*--output {target}.*)", planned)[1])
    command[command.index(target)] = again = tmp_path / "again.npz"
    environment = os.environ | {"PYTHONPATH": str(paper.site), "NUMBA_CPU_NAME": "generic"}
    subprocess.run(command, cwd=paper.out, env=environment, check=True)
    first, second = (read_archive(path, "paper-run") for path in (paper.out / target, again))
    assert list(first["seeds"]["0"]["objective"]) == list(second["seeds"]["0"]["objective"])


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


def test_the_report_has_the_captions_the_claims_and_the_run_times(paper):
    paper.run("--report", paper.folder / "report.html")
    report = (paper.folder / "report.html").read_text("utf-8")
    assert len(re.findall("<strong>Look for:", report)) == len(plan.FIGURES)
    assert "claims.html" in report
    assert re.search(r'"rule": "run",\s*"runtime": \d', report)


def test_snakemakes_linter_finds_nothing(paper):
    assert "good condition" in paper.run("--lint", "text")


def test_the_manual_shows_the_rule_graph_as_it_is(paper):
    dot = paper.run("--rulegraph", "dot")
    rules = dict(re.findall(r'(\d+)\[label = "(\w+)"', dot))
    edges = {(rules[a], rules[b]) for a, b in re.findall(r"(\d+) -> (\d+)", dot)}

    picture = ElementTree.parse(Path(__file__).parents[2] / "docs/rule_graph.svg")
    nodes = picture.iterfind(".//*[@class='node']")
    names = {node.findtext("{*}title"): node.findtext("{*}text") for node in nodes}
    arrows = [edge.findtext("{*}title") for edge in picture.iterfind(".//*[@class='edge']")]
    assert len(edges) > 10
    assert {tuple(names[end] for end in arrow.split("->")) for arrow in arrows} == edges
