"""Our own files and the installed libraries: which they are, and whether they have changed."""

import os
import site
import sys
import sysconfig
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from ...caches import digest
from ...version import IMPORTED_NS

OUR_PACKAGES = ("caev_gym", "caev_baselines")


class DoubtError(Exception):
    """A change could go unnoticed. The message is a clause that says why."""


def is_ours(module_name: str) -> bool:
    return module_name.partition(".")[0] in OUR_PACKAGES


def is_installed(file: str) -> bool:
    """Whether a file came with Python or from a package installer. An editable install does not count."""
    return file.startswith(("<frozen ", *_installed_folders()))


def software_fingerprint() -> str:
    """A hash of Python's version, of our own files, and of the list of files in each installed package."""
    records = [file for folder in _installed_folders() for file in Path(folder).glob("*.dist-info/RECORD")]
    if any(file.stat().st_mtime_ns > IMPORTED_NS for file in [*_our_files(), *records]):
        raise DoubtError("caev-gym or another package has changed on disk since this process imported it")
    return digest([sys.version.encode(), source_fingerprint().encode(), *_contents(sorted(records))])


def source_fingerprint() -> str:
    """A hash of our own files, which is the same wherever they are installed."""
    return digest(_contents(_our_files()))


@cache
def _installed_folders() -> tuple[str, ...]:
    folders = {sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()}
    folders |= {folder for folder in sys.path if Path(folder).name in ("site-packages", "dist-packages")}
    folders -= {sys.prefix}  # Windows lists it, and it may hold the user's project
    return tuple(sorted(os.path.join(folder, "") for folder in folders))  # noqa: PTH118 (ends in a separator)


def _our_folders() -> list[Path]:
    specs = filter(None, map(find_spec, OUR_PACKAGES))
    return [Path(folder) for spec in specs for folder in spec.submodule_search_locations or ()]


def _our_files() -> list[Path]:
    return [
        file
        for folder in _our_folders()
        for file in sorted(folder.rglob("[!.]*"), key=Path.as_posix)
        if file.suffix in (".py", ".pyi", ".toml", ".npz")
    ]


def _contents(files: list[Path]) -> list[bytes]:
    return [file.name.encode() + file.read_bytes() for file in files]
