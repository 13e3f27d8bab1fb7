"""One problem through our solvers and their peers, side by side."""

from graphw1.comparison.table import compare

__all__ = ["compare"]
