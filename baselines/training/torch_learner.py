"""What the learners in torch share: weights and the optimiser's moments go in and out as plain arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from caev_gym.errors import InputError
from caev_gym.scenario.model import Scenario

from .run import Arrays, Run


class TorchLearner:
    """Starts and finishes a segment, for a `torch.nn.Module` that has an `optimizer`."""

    def __init__(self, scenarios: Sequence[Scenario], run: Run, rng: np.random.Generator, network: Any):
        self.scenarios = scenarios
        self.run = run
        self.rng = rng
        self.network = network
        self.untrained = weights_of(network)
        restore(network, run.weights, run.optimizer)

    def finish(self) -> tuple[Arrays, Arrays]:
        return weights_of(self.network), {
            f"{index}.{name}": tensor.numpy().copy()
            for index, moments in self.network.optimizer.state_dict()["state"].items()
            for name, tensor in moments.items()
        }


def weights_of(network: torch.nn.Module) -> Arrays:
    return {name: tensor.numpy().copy() for name, tensor in network.state_dict().items()}


def restore(network: Any, weights: Arrays, optimizer: Arrays) -> None:
    state = network.optimizer.state_dict()
    for key, array in optimizer.items():
        index, _, name = key.partition(".")
        state["state"].setdefault(int(index), {})[name] = torch.tensor(array)
    try:
        network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()}, strict=False)
    except RuntimeError as error:
        raise InputError(f"The starting weights do not fit the network: {error}") from error
    network.optimizer.load_state_dict(state)


def descend(optimizer: torch.optim.Optimizer, loss: torch.Tensor, learning_rate: float) -> None:
    optimizer.param_groups[0]["lr"] = learning_rate
    optimizer.zero_grad()
    loss.backward()  # type: ignore[no-untyped-call]
    optimizer.step()
