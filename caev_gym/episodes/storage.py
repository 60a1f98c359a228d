"""Writing an episode's table, figures, animation and page."""

import json
import os
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..files import write_together, writing_in
from ..version import __version__
from ..viz.text import csv_text
from .versions import software_versions

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
_PAGE = "episode.html"
_FIGURES = ("map", "start", "motion", "plans", "day", "feeder")
_VECTOR_FORMATS = ("pdf", "svg")


def check_folder(folder: Path, force: bool, figures: str | None) -> None:
    """Refuse a folder that `write_episode` could not or should not write in. It creates nothing."""
    if figures not in (None, *_VECTOR_FORMATS):
        raise InputError(f'figures must be "pdf" or "svg", not {figures!r}. PNG is always written.')
    with writing_in(folder):
        nearest = next(path for path in (folder, *folder.parents) if path.exists() or path.is_symlink())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is not a folder. Choose another place for the episode.")
        tempfile.TemporaryFile(dir=nearest).close()
        for path in filter(os.path.lexists, (folder / name for name in _file_names(folder, figures))):
            if path.is_dir():
                raise InputError(f"{path} is a folder, and the episode has a file of that name. Move it.")
            if not force:
                raise InputError(
                    f"{path} already exists. Choose another folder, or overwrite it with --force "
                    "(force=True in Python)."
                )


def write_episode(
    folder: Path, page: str, document: dict[str, Any], trace: "pd.DataFrame", pictures: dict[str, bytes]
) -> Path:
    """Write all of an episode's files or none, remove those of an earlier one, and return the page's path."""
    versions = software_versions(document["scenario"])
    document = {"format": FORMAT, "version": __version__, "versions": versions, **document}
    trace = trace.round(6).assign(district=trace["district"].map(csv_text, na_action="ignore"), format=FORMAT)
    texts = {
        _PAGE: page,
        "episode.json": json.dumps(document, indent=1, default=_json_value, skipkeys=True) + "\n",
        "trace.csv": trace.to_csv(index=False, lineterminator="\n"),
    }
    write_together(folder, {**dict.fromkeys(_file_names(folder, None)), **texts, **pictures})
    return folder / _PAGE


def _file_names(folder: Path, figures: str | None) -> list[str]:
    """The files that a new episode replaces. A `map.pdf` that no episode wrote or writes is the user's."""
    suffixes = ["png", *filter(None, [figures])]
    with suppress(OSError, ValueError, KeyError, TypeError):
        if (earlier := json.loads((folder / "episode.json").read_bytes())["figures"]) in _VECTOR_FORMATS:
            suffixes.append(earlier)
    drawn = [f"{name}.{suffix}" for suffix in suffixes for name in _FIGURES]
    return [_PAGE, "episode.gif", "episode.json", "trace.csv", *drawn]


def _json_value(value: object) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)
