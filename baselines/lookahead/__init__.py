"""The matching of `assignment` on forecast traffic, with its own routes and speeds."""

from .policy import Lookahead as Lookahead
