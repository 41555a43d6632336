"""The memory limit, read from copies of the files that Linux shows."""

from pathlib import Path

import psutil
import pytest

from ccdnb import _checks as check

MB = 2**20
NO_V1_LIMIT = 9223372036854771712
V2 = "35 24 0:30 / /sys/fs/cgroup rw,nosuid shared:9 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = """\
22 1 8:1 / / rw,relatime - ext4 /dev/sda1 rw
33 32 0:30 {top} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct
36 32 0:33 {top} /sys/fs/cgroup/memory rw shared:15 - cgroup cgroup rw,memory
42 32 0:39 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw
"""
# The process's groups, the mounts, and the files under /sys/fs/cgroup. Each host allows 300 MB.
HOSTS = {
    "SLURM job, v2": (
        "0::/slurm/job_7/step_0/task_0\n",
        V2,
        {
            "slurm/memory.max": 900 * MB,
            "slurm/job_7/memory.max": 300 * MB,
            "slurm/job_7/step_0/memory.max": 500 * MB,
            "slurm/job_7/step_0/task_0/memory.max": "max",
            "slurm/job_8/memory.max": 100 * MB,
        },
    ),
    "SLURM job, v1": (
        "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n1:name=systemd:/a:b\n0::/\n",
        V1.format(top="/"),
        {
            "memory/memory.limit_in_bytes": NO_V1_LIMIT,
            "memory/other/memory.limit_in_bytes": 100 * MB,
            "memory/slurm/job_7/memory.limit_in_bytes": 300 * MB,
            "memory/slurm/job_7/step_0/memory.limit_in_bytes": NO_V1_LIMIT,
        },
    ),
    "container, v2": ("0::/\n", V2, {"memory.max": 300 * MB}),
    "container, v1": (
        "4:memory:/docker/f00d\n",
        V1.format(top="/docker/f00d"),
        {"memory/memory.limit_in_bytes": 300 * MB},
    ),
    "service in a container, v1": (
        "4:memory:/docker/f00d/service\n",
        V1.format(top="/docker/f00d"),
        {
            "memory/memory.limit_in_bytes": 900 * MB,
            "memory/service/memory.limit_in_bytes": 300 * MB,
        },
    ),
}


@pytest.fixture
def root(tmp_path, monkeypatch):
    """An empty folder that stands in for the root of the file system."""
    read_text = Path.read_text

    def read_copy(path, **options):
        is_system_file = path.is_relative_to("/proc") or path.is_relative_to("/sys")
        return read_text(tmp_path / path.relative_to("/") if is_system_file else path, **options)

    monkeypatch.setattr(Path, "read_text", read_copy)
    return tmp_path


def lay_out(root, groups, mounts, limits):
    files = {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}
    files |= {f"sys/fs/cgroup/{name}": f"{limit}\n" for name, limit in limits.items()}
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


@pytest.mark.parametrize("host", HOSTS)
def test_the_tightest_limit_around_the_process_counts(root, host):
    lay_out(root, *HOSTS[host])
    assert check.memory_size() == 300 * MB
    with pytest.raises(MemoryError, match=r"0\.3 GB of RAM"):
        check.fits_in_memory("a basis", 400 * MB, "choose a smaller memory")


def test_without_a_limit_the_ram_counts(root):
    assert check.memory_size() == psutil.virtual_memory().total
    limits = {"memory/memory.limit_in_bytes": NO_V1_LIMIT}
    lay_out(root, "4:memory:/\n0::/\n", V1.format(top="/"), limits)
    assert check.memory_size() == psutil.virtual_memory().total
