"""Writing an episode's table, figures, animation and page."""

import json
import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ..audit.audit import Audit
from ..errors import InputError
from ..files import write_together, writing_in
from ..version import __version__
from ..viz.text import csv_text
from ..viz.trace import AnyTrace

FORMAT = 1
PAGE = "episode.html"
FILES = (PAGE, "episode.gif", "episode.json", "trace.csv", "map.png", "start.png", "motion.png", "plans.png")
OTHER_FILES = ("day.png", "feeder.png")  # of a working day, and of an audit


def check_folder(folder: Path, force: bool) -> None:
    """Refuse a folder that `save_episode` could not or should not write in. It creates nothing."""
    with writing_in(folder):
        nearest = next(path for path in (folder, *folder.parents) if path.exists() or path.is_symlink())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is not a folder. Choose another place for the episode.")
        tempfile.TemporaryFile(dir=nearest).close()
        for path in filter(os.path.lexists, (folder / name for name in (*FILES, *OTHER_FILES))):
            if path.is_dir():
                raise InputError(f"{path} is a folder, and the episode has a file of that name. Move it.")
            if not force:
                raise InputError(
                    f"{path} already exists. Choose another folder, or overwrite it with --force "
                    "(force=True in Python)."
                )


def save_episode(
    folder: Path,
    force: bool,
    trace: AnyTrace,
    *,
    policy: str,
    seed: int,
    info: dict[str, Any],
    diagnostics: dict[str, Any],
    audit: Audit | None,
) -> Path:
    """Write all of its files or none, and return the page's path."""
    check_folder(folder, force)
    from ..viz.pages.episode import episode_page, pictures  # loads matplotlib

    document = {
        "format": FORMAT,
        "version": __version__,
        "policy": policy,
        "seed": seed,
        "info": info,
        "scenario": trace.scenario.model_dump(mode="json"),
        "diagnostics": diagnostics,
    }
    if trace.accounts:
        document["accounts"] = trace.accounts
    if audit:
        document["audit"] = audit.plain_figures()
    drawn = pictures(trace, f"{policy}, seed {seed}", audit)
    texts = {
        PAGE: episode_page(trace, policy, info, diagnostics, drawn, audit),
        "episode.json": json.dumps(document, indent=1, default=_plain, skipkeys=True) + "\n",
        "trace.csv": _csv(trace),
    }
    write_together(folder, {**texts, **drawn})
    with writing_in(folder):
        for name in {*FILES, *OTHER_FILES} - {*texts, *drawn}:  # those of the episode that this one replaces
            (folder / name).unlink(missing_ok=True)
    return folder / PAGE


def _csv(trace: AnyTrace) -> str:
    from .table import trace_table  # loads pandas

    table = trace_table(trace).round(6)
    table["district"] = table["district"].map(csv_text, na_action="ignore")
    return table.assign(format=FORMAT).to_csv(index=False, lineterminator="\n")


def _plain(value: object) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)
