"""The hardware and the versions. It reads Linux's /proc."""

import os
import platform
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path


def proc_field(file: str, field: str) -> str:
    """The value on a `field: value` line, or nothing if there is none."""
    lines = (line.partition(":") for line in Path("/proc", file).read_text().splitlines())
    return next((value.strip() for key, _, value in lines if key.strip() == field), "")


def hardware() -> str:
    memory_gib = int(proc_field("meminfo", "MemTotal").removesuffix(" kB")) / 2**20
    processor = proc_field("cpuinfo", "model name") or "unnamed processor"
    cores = len(os.sched_getaffinity(0))
    return f"{processor} ({platform.machine()}), {cores} cores, {memory_gib:.0f} GiB, {platform.system()}"


def versions(packages: list[str]) -> Iterator[str]:
    """A generator, so that it can also run in the peers' environment."""
    yield ", ".join(
        [f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in packages)]
    )
