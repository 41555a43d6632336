"""The memory limit that Linux's control groups set, as in a container or a SLURM job."""

import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

# By the type of file system: version 1, then version 2.
_LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}


def memory_limit() -> float:
    """The least limit, in bytes, on this process's group and those around it; inf if none."""
    limits = [math.inf]
    for path in _limit_files():
        text = _read(path).strip()
        if text.isdecimal():  # A group without a limit says "max", or has no such file.
            limits.append(int(text))
    return min(limits)


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="surrogateescape")
    except OSError:
        return ""


def _own_groups() -> dict[str, PurePosixPath]:
    """This process's group in each hierarchy that can limit memory, by type of file system."""
    groups = {}
    for line in _read(Path("/proc/self/cgroup")).splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers:
            groups["cgroup2"] = PurePosixPath(group)
        elif "memory" in controllers.split(","):
            groups["cgroup"] = PurePosixPath(group)
    return groups


def _limit_files() -> Iterator[Path]:
    groups = _own_groups()
    for line in _read(Path("/proc/self/mountinfo")).splitlines():
        mount, _, file_system = line.partition(" - ")
        kind = file_system.partition(" ")[0]
        if kind not in groups:
            continue
        # A container mounts only its own branch of the hierarchy, which starts at `top`.
        top, mount_point = mount.split()[3:5]
        yield Path(mount_point, _LIMIT_FILES[kind])
        for group in groups[kind], *groups[kind].parents:
            if group.is_relative_to(top):
                yield Path(mount_point, group.relative_to(top), _LIMIT_FILES[kind])
