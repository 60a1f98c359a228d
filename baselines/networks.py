"""The networks that `caev-gym train` trains, and the reading of their weights.

The command line imports this at every start, so a network's own modules are imported on demand.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from caev_gym.arrays import Ints
from caev_gym.errors import InputError

from .model_file import POLICY_FILE, Model, Weights, read_model

if TYPE_CHECKING:
    from caev_gym.policies.registry import PolicyFactory
    from caev_gym.scenario.model import Kind, Scenario

DEFAULT_STEPS = 500_000
LONGER_STEPS = 5_000_000

Actor = Callable[[Mapping[str, np.ndarray]], Ints]  # from a batch of unscaled observations to their actions


@dataclass(frozen=True)
class NetworkSpec:
    """All that playing, loading and training have to know of one network."""

    format: int  # of its model files, and of no other network's
    kind: "Kind"  # of the scenarios that it plays
    shapes: Mapping[str, tuple[int, ...]]  # of its weights
    folder: Path  # which holds the built-in weights
    policy: "PolicyFactory"  # takes an environment and `weights`
    actor: Callable[["Scenario", Weights], Actor]
    learner: str  # the `module:Class` of its `training.segment.Learner`, which may import torch
    default_steps: int = DEFAULT_STEPS
    unit: str = "kWh"  # of its scores
    baselines: tuple[str, ...] = ("assignment", "rcsp-mpc", "random", "greedy")  # the columns of curve.csv
    floors: tuple[str, ...] = ("sequential-random", "sequential-nearest")  # its last columns
    validation_episodes: int = 100  # these two are the most for one scenario
    validation_vehicle_steps: int = 300_000
    shares_traffic: bool = False  # among the worlds that it trains in
    takes_suites: bool = False  # each update plays only a few of its scenarios
    starts_as: str | None = None  # a policy that it equals when untrained, in place of a warm start

    @cached_property
    def built_in_weights(self) -> Weights:
        return read_trained(self.folder).actor


class Registration(NamedTuple):
    """A network's name, the module whose `NETWORK` describes it, and its algorithms, the usual one first."""

    name: str
    module: str
    algorithms: tuple[str, ...]

    @property
    def network(self) -> NetworkSpec:
        network: NetworkSpec = import_module(self.module, __package__).NETWORK
        return network


# The first that plays a kind of scenario is the default for it.
REGISTRY = (
    Registration("learned", ".learned.policy", ("masked-ppo", "ppo", "a2c")),
    Registration("learned-v2", ".learned_v2.policy", ("turn-ppo",)),
    Registration("learned-v3", ".learned_v3.policy", ("town-ppo",)),
    Registration("day-learned", ".day.policy", ("evolution",)),
)


def network_trained_by(algorithm: str) -> NetworkSpec:
    return next(each.network for each in REGISTRY if algorithm in each.algorithms)


def registration_of(model: Model) -> Registration:
    return next(each for each in REGISTRY if each.network.format == model.note.get("format"))


def read_trained(path: Path) -> Model:
    """A model of any network, from its file or from the folder that `caev-gym train` wrote."""
    path = _policy_in(path) if path.is_dir() else path
    model = read_model(path)
    try:
        shapes = registration_of(model).network.shapes
    except StopIteration:
        formats = [each.network.format for each in REGISTRY]
        raise InputError(
            f"{path}: the model has format {model.note.get('format')!r}, and this caev-gym reads "
            f"{min(formats)} to {max(formats)}. Upgrade caev-gym, or train the model again."
        ) from None
    for name, shape in shapes.items():
        array = np.asarray(model.actor.get(name))
        if array.dtype != np.float32 or array.shape != shape or not np.isfinite(array).all():
            raise InputError(
                f"{path}: actor.{name} should be finite float32 of shape {shape}. Train it again."
            )
    return model


def _policy_in(folder: Path) -> Path:
    if (folder / POLICY_FILE).exists():
        return folder / POLICY_FILE
    seeds = ", ".join(sorted(str(path.parent) for path in folder.glob(f"seed-*/{POLICY_FILE}")))
    advice = f"Choose one of its seeds: {seeds}." if seeds else "Give a folder that `caev-gym train` wrote."
    raise InputError(f"{folder}: there is no {POLICY_FILE} in this folder. {advice}")
