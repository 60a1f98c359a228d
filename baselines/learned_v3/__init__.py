"""The network of `learned-v2`, with a clock and a training that suit any town."""

from .policy import LearnedV3 as LearnedV3
