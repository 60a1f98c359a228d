"""The network as a Stable-Baselines3 policy, for masked PPO, plain PPO and A2C."""

from typing import Any

import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.torch_layers import CombinedExtractor
from torch import Tensor, nn

from .features import ONE, REQUEST_FEATURES
from .policy import SHAPES, option_logits

_CRITIC_WIDTH = 64
_EMPTY_LOGIT = -4.0  # of an empty place among the candidates, which gives no order, where there are no masks
MASKED_LOGIT = -1e4
_EAGERNESS = 1.3  # added to every option's logit at the start, so that even a short run sends vehicles


class _Critic(nn.Module):
    """The value of a world, as a sum over the requests still to come."""

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Linear(REQUEST_FEATURES, _CRITIC_WIDTH, bias=False)
        self.own = nn.Linear(_CRITIC_WIDTH, _CRITIC_WIDTH)
        self.others = nn.Linear(_CRITIC_WIDTH, _CRITIC_WIDTH)
        self.out = nn.Linear(_CRITIC_WIDTH, 1)

    def forward(self, requests: Tensor) -> Tensor:
        requests = requests / ONE
        embedded = self.embed(requests).relu()
        live = requests[..., :1]
        mean = embedded.sum(1) / live.sum(1).clip(1)
        values: Tensor = self.out((self.own(embedded) + self.others(mean)[:, None]).relu())
        return (live * values).sum(1)


class FleetPolicy(MaskableActorCriticPolicy):
    """One categorical distribution for each vehicle, all in one tensor. It takes masks, or goes without."""

    def __init__(self, observation_space: Any, action_space: Any, lr_schedule: Any, use_sde: bool = False):
        # The parent's own constructor would build layers over the flattened observation.
        BasePolicy.__init__(self, observation_space, action_space, features_extractor_class=CombinedExtractor)
        self.actor = nn.ParameterDict({name: _initial(name, shape) for name, shape in SHAPES.items()})
        with torch.no_grad():  # one unit starts as a bias
            self.actor["hidden"][:, 0] = 0
            self.actor["hidden_bias"][0] = _EAGERNESS
            self.actor["out"][0] = 1
        self.critic = _Critic()
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-6, fused=True)

    def log_probs(self, obs: Any, action_masks: Any = None) -> Tensor:
        """The log-probabilities (B, choices, V). With the short axis last, softmax is far slower."""
        request = obs["request"]
        world, vehicle, option = torch.nonzero(request >= 0, as_tuple=True)
        worlds, vehicles, options = request.shape
        rows = (world * vehicles + vehicle) * options + option
        listed = option_logits(
            dict(self.actor),
            obs["request_features"].float(),
            obs["option_features"].flatten(0, 2).index_select(0, rows).float(),
            world * obs["request_features"].shape[1] + request.flatten().index_select(0, rows),
            relu=torch.relu_,
            rows=lambda table, rows: table.index_select(0, rows),
        )
        logits = torch.full((worlds, 1 + options, vehicles), _EMPTY_LOGIT)
        logits[:, 0] = 0
        logits[world, 1 + option, vehicle] = listed
        if action_masks is not None:
            allowed = torch.as_tensor(action_masks).reshape(worlds, vehicles, -1).transpose(1, 2)
            logits = logits.masked_fill(allowed == 0, MASKED_LOGIT)
        return logits.log_softmax(1)

    def forward(
        self, obs: Any, deterministic: bool = False, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        log_probs = self.log_probs(obs, action_masks)
        if deterministic:
            actions = log_probs.argmax(1)
        else:
            cumulative = log_probs.exp().cumsum(1)
            draws = torch.rand_like(cumulative[:, :1]) * cumulative[:, -1:]
            actions = (cumulative[:, :-1] <= draws).sum(1)
        return actions, self.predict_values(obs), _joint_log_prob(log_probs, actions)

    def evaluate_actions(
        self, obs: Any, actions: Tensor, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        log_probs = self.log_probs(obs, action_masks)
        entropy = -(log_probs.exp() * log_probs).sum((1, 2))
        return self.predict_values(obs), _joint_log_prob(log_probs, actions), entropy

    def predict_values(self, obs: Any) -> Tensor:
        values: Tensor = self.critic(obs["request_features"].float())
        return values

    def _predict(self, observation: Any, deterministic: bool = False, action_masks: Any = None) -> Tensor:
        return self.forward(observation, deterministic, action_masks)[0]


def _joint_log_prob(log_probs: Tensor, actions: Tensor) -> Tensor:
    return log_probs.gather(1, actions.long()[:, None]).sum((1, 2))


def _initial(name: str, shape: tuple[int, ...]) -> nn.Parameter:
    gain = {"out": 0.1, "hidden_bias": 0.0, "own_request": 0.7, "all_requests": 0.3}.get(name, 1.4)
    return nn.Parameter(torch.randn(shape) * gain / shape[0] ** 0.5)
