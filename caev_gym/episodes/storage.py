"""Writing an episode's table, figures, animation and page."""

import json
import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..files import write_together, writing_in
from ..version import __version__
from ..viz.text import csv_text

if TYPE_CHECKING:
    from .episode import Episode

FORMAT = 1
PAGE = "episode.html"
FILES = (PAGE, "episode.gif", "episode.json", "trace.csv", "map.png", "start.png", "motion.png", "plans.png")


def check_folder(folder: Path, force: bool) -> None:
    """Refuse a folder that `save_episode` could not or should not write in. It creates nothing."""
    with writing_in(folder):
        nearest = next(path for path in (folder, *folder.parents) if path.exists() or path.is_symlink())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is not a folder. Choose another place for the episode.")
        tempfile.TemporaryFile(dir=nearest).close()
        for path in filter(os.path.lexists, (folder / name for name in FILES)):
            if path.is_dir():
                raise InputError(f"{path} is a folder, and the episode has a file of that name. Move it.")
            if not force:
                raise InputError(
                    f"{path} already exists. Choose another folder, or overwrite it with --force "
                    "(force=True in Python)."
                )


def save_episode(episode: "Episode", folder: Path, force: bool) -> Path:
    check_folder(folder, force)
    write_together(folder, _contents(episode))
    return folder / PAGE


def _contents(episode: "Episode") -> dict[str, str | bytes]:
    from ..viz.pages.episode import episode_page, pictures  # loads matplotlib

    record, subtitle = episode._record, f"{episode.policy}, seed {episode.seed}"
    drawn = pictures(record, subtitle)
    page = episode_page(record, episode.policy, episode.info, episode.diagnostics, drawn)
    return {PAGE: page, "episode.json": _json(episode), "trace.csv": _csv(episode), **drawn}


def _csv(episode: "Episode") -> str:
    table = episode.trace.round(6)
    table["district"] = table["district"].map(csv_text, na_action="ignore")
    return table.assign(format=FORMAT).to_csv(index=False, lineterminator="\n")


def _json(episode: "Episode") -> str:
    document = {
        "format": FORMAT,
        "version": __version__,
        "policy": episode.policy,
        "seed": episode.seed,
        "info": episode.info,
        "scenario": episode.scenario.model_dump(mode="json"),
        "diagnostics": episode.diagnostics,
    }
    return json.dumps(document, indent=1, default=_plain, skipkeys=True) + "\n"


def _plain(value: object) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)
