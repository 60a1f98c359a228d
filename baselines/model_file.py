"""Model files: NumPy arrays and a JSON note in one `.npz`. Loading one runs no code."""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from caev_gym.arrays import Floats
from caev_gym.errors import InputError
from caev_gym.files import whole_file

Weights = dict[str, Floats]

POLICY_FILE = "policy.npz"
NOTE = "caev_gym_model"
_MOST_BYTES = 64 * 2**20
_DAMAGE = OSError, EOFError, ValueError, TypeError, KeyError, MemoryError, zipfile.BadZipFile, zlib.error


class Model(NamedTuple):
    """Arrays named `actor.*`, and whatever else training keeps, with a note on how they were made.

    The note's `format` also says which network they belong to.
    """

    arrays: dict[str, np.ndarray]
    note: dict[str, Any]

    @property
    def actor(self) -> Weights:
        return {
            key.removeprefix("actor."): array
            for key, array in self.arrays.items()
            if key.startswith("actor.")
        }


def write_model(model: Model, path: Path) -> None:
    contents: dict[str, Any] = {NOTE: np.array(json.dumps(model.note).encode())}
    contents.update(model.arrays)
    with whole_file(path) as scratch:
        np.savez_compressed(scratch, **contents)


def read_model(path: Path) -> Model:
    """A model file's contents, which `networks.read_trained` checks against their network."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise ValueError(f"it unpacks to over {_MOST_BYTES >> 20} MB")
        with np.load(path, allow_pickle=False) as file:
            arrays = dict(file)
        note = dict(json.loads(arrays.pop(NOTE).item()))
    except _DAMAGE as error:
        raise InputError(f"{path}: this is not a whole model from `caev-gym train` ({error}).") from error
    return Model(arrays, note)
