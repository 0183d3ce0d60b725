"""Nested integrals and series in floats, for formulas that hold numerical functions.

`integral(lambda s: integral(lambda x: f(s, x), 0, s), 0, t)` calls f once, on arrays: each level of
nesting has its own axis. The rules are fixed and estimate no error. They serve only as one side of
a check, where too coarse a rule shows as fewer digits or a refutation, never as a false agreement.
"""

from collections.abc import Callable
from contextvars import ContextVar
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A float, or an array with one axis for each enclosing integral or series.
Values = Any
Function = Callable[..., Values]

_depth = ContextVar("depth", default=0)


@lru_cache(maxsize=32)
def _gauss_legendre(nodes: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    points, weights = np.polynomial.legendre.leggauss(nodes)
    return (points + 1) / 2, weights / 2


def _on_new_axis(values: NDArray[Any]) -> NDArray[Any]:
    return values.reshape(-1, *[1] * _depth.get())


def _weighted_sum(function: Function, points: Values, weights: Values) -> Values:
    token = _depth.set(_depth.get() + 1)
    try:
        return np.sum(weights * function(points), axis=0)
    finally:
        _depth.reset(token)


def integral(function: Function, *ends: Values, nodes: int = 20) -> Values:
    """From the first of `ends` to the last, with a Gauss-Legendre rule between each two."""
    points, weights = map(_on_new_axis, _gauss_legendre(nodes))
    pieces = list(pairwise(np.broadcast_arrays(*ends)))
    return _weighted_sum(
        function,
        np.concatenate([low + (high - low) * points for low, high in pieces]),
        np.concatenate([(high - low) * weights for low, high in pieces]),
    )


def onwards(start: Values, decay: float) -> list[Values]:
    """The `ends` of an integral to infinity whose integrand falls like e^{-decay x} or faster."""
    return [start + length / decay for length in (0, 1, 4, 12, 34)]


def series(term: Function, first: int, last: int) -> Values:
    indices = _on_new_axis(np.arange(first, last + 1))
    return _weighted_sum(term, indices, np.ones(indices.shape))
