"""Matching vehicles to plugs and requests, for the best expected score."""

from .learned import LearnedAssignment as LearnedAssignment
from .policy import Assignment as Assignment
