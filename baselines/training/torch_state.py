"""Moving a network's weights and its optimiser's moments in and out as plain arrays."""

from typing import Any

import numpy as np
import torch

from caev_gym.errors import InputError

Network = Any  # a `torch.nn.Module` with an `optimizer`


def weights_of(network: Network) -> dict[str, np.ndarray]:
    return {name: tensor.numpy().copy() for name, tensor in network.state_dict().items()}


def optimizer_of(network: Network) -> dict[str, np.ndarray]:
    return {
        f"{index}.{name}": tensor.numpy().copy()
        for index, moments in network.optimizer.state_dict()["state"].items()
        for name, tensor in moments.items()
    }


def restore(network: Network, weights: dict[str, np.ndarray], optimizer: dict[str, np.ndarray]) -> None:
    state = network.optimizer.state_dict()
    for key, array in optimizer.items():
        index, _, name = key.partition(".")
        state["state"].setdefault(int(index), {})[name] = torch.tensor(array)
    try:
        network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()}, strict=False)
    except RuntimeError as error:
        raise InputError(f"The starting weights do not fit the network: {error}") from error
    network.optimizer.load_state_dict(state)
