"""The network of `learned-v2` in torch, and the choices that it learns from."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from caev_gym.arrays import Floats, Ints

from ..model_file import Weights
from .policy import option_logits

_NO_OPTION = -1e4


@dataclass(frozen=True)
class Choices:
    """N choices, with M options in all."""

    features: Floats  # (M, features)
    stations: Ints  # (M,)
    options: Ints  # (N,) how many each had
    choice: Ints  # (N,)

    @staticmethod
    def joined(parts: Sequence["Choices"]) -> "Choices":
        columns = ([getattr(part, field.name) for part in parts] for field in fields(Choices))
        return Choices(*map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.choice)

    def take(self, picks: Ints) -> "Choices":
        options = self.options[picks]
        shift = self._first_rows[picks] - (options.cumsum() - options)
        rows = np.repeat(shift, options) + np.arange(options.sum())
        return Choices(self.features[rows], self.stations[rows], options, self.choice[picks])

    def of_chosen(self, log_probs: Tensor) -> Tensor:
        """The entries (N,) of `TurnNetwork.log_probs` for the choices that were made."""
        return log_probs.gather(0, torch.from_numpy(self.choice)[None])[0]

    @cached_property
    def _first_rows(self) -> Ints:
        return np.asarray(self.options.cumsum() - self.options)


def _means(rows: Tensor, owners: Tensor) -> Tensor:
    counts = torch.bincount(owners)
    return rows.new_zeros(len(counts), rows.shape[1]).index_add_(0, owners, rows) / counts[:, None]


def _rows(table: Tensor, rows: Tensor) -> Tensor:
    return table.index_select(0, rows)


class TurnNetwork(torch.nn.Module):
    def __init__(self, weights: Weights) -> None:
        super().__init__()
        self.actor = torch.nn.ParameterDict({name: torch.tensor(array) for name, array in weights.items()})
        self.optimizer = torch.optim.Adam(self.parameters(), eps=1e-6, fused=True)

    def log_probs(self, features: Floats, stations: Ints, options: Ints) -> Tensor:
        """The log-probabilities (choices, N). With the short axis last, softmax is far slower."""
        owners = torch.from_numpy(np.repeat(np.arange(len(options)), options))
        logits = torch.full((2 + stations.max(), len(options)), _NO_OPTION)
        logits[0] = 0
        logits[torch.from_numpy(1 + stations), owners] = option_logits(
            dict(self.actor), torch.from_numpy(features), owners, torch.relu_, _rows, _means
        )
        return logits.log_softmax(0)
