"""Matching vehicles to plugs and requests, for the best expected score."""

from .policy import Assignment as Assignment
