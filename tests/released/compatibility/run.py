"""Run each release's own tests and examples, taken from git, against today's code.

    python tests/released/compatibility/run.py [RELEASE ...] [-- PYTEST ARGUMENTS]

Private names were never promised, but a test may borrow one to build its input. So wherever a
release's code names something private, it gets the release's own, from a renamed copy of the
package. The public names, and the command's entry point, are today's.

RELEASE.toml, beside this file, lists the tests that are not expected to pass, each with its reason.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[2]
RELEASES = sorted(path.parent.name for path in HERE.parent.glob("*/interface.json"))
PRODUCT = ("ccdnb", "workflow")
OLD_PACKAGE = "released_ccdnb"
# `ccdnb`, where a private module or name follows. Installed scripts call `ccdnb._cli`.
BEFORE_A_PRIVATE_NAME = re.compile(r"\bccdnb(?=(\.\w+)*(\.| import )_(?!_|cli\b))")


def with_its_own_private_names(source):
    return BEFORE_A_PRIVATE_NAME.sub(OLD_PACKAGE, source)


def unpack(release, tree):
    archive = subprocess.run(["git", "-C", ROOT, "archive", release], capture_output=True)
    if archive.returncode:
        sys.exit(f"git cannot give {release}; it needs a full clone. {archive.stderr.decode()}")
    subprocess.run(["tar", "-x", "-C", tree], input=archive.stdout, check=True)


def put_in_todays_product(tree):
    (tree / "ccdnb").rename(tree / OLD_PACKAGE)
    shutil.rmtree(tree / "workflow")
    for folder in OLD_PACKAGE, "tests", "benchmarks":
        for path in (tree / folder).rglob("*.py"):
            path.write_text(with_its_own_private_names(path.read_text("utf-8")), "utf-8")
    for folder in PRODUCT:
        shutil.copytree(ROOT / folder, tree / folder)
    # Pytest keeps the release's settings, and a wheel that a test builds takes today's.
    (tree / "pyproject.toml").rename(tree / "released.toml")
    shutil.copy(ROOT / "pyproject.toml", tree)


def passes(release, pytest_arguments):
    with tempfile.TemporaryDirectory() as folder:
        tree = Path(folder)
        unpack(release, tree)
        put_in_todays_product(tree)
        shutil.copy(HERE / "differences.py", tree)
        shutil.copy(HERE / f"{release}.toml", tree / "differences.toml")
        shutil.copy(HERE / "shown_code.py", tree / "tests" / "test_shown_code.py")
        settings = ["-c", "released.toml", "-o", "testpaths=tests", "-p", "differences", "-rxfE"]
        command = [sys.executable, "-m", "pytest", *settings, *pytest_arguments]
        environment = os.environ | {"PYTHONPATH": folder, "MPLBACKEND": "Agg"}
        return subprocess.run(command, cwd=tree, env=environment).returncode == 0


def main(arguments):
    divide = arguments.index("--") if "--" in arguments else len(arguments)
    releases, pytest_arguments = arguments[:divide] or RELEASES, arguments[divide + 1 :]
    if not set(releases) <= set(RELEASES):
        sys.exit(f"the releases are {', '.join(RELEASES)}; pytest's arguments follow --")
    outcomes = {release: passes(release, pytest_arguments) for release in releases}
    for release, has_passed in outcomes.items():
        print(f"{release}: {'passed' if has_passed else 'FAILED'}")
    return 0 if all(outcomes.values()) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
