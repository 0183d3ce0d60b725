"""Infinite sums. Rounding is bounded by the balls; the tail is estimated from the last terms."""

from collections.abc import Callable, Sequence

from flint import arb

from ruin_sym.errors import AccuracyError
from ruin_sym.numeric.formula.nodes import Run
from ruin_sym.numeric.formula.scalars import (
    Scalar,
    Undecided,
    ball,
    magnitude,
    shortened,
    widened,
)

Term = Callable[[int], Scalar]

_BLOCK = 4
_EMPTY_BLOCKS = 8
_MOST_TERMS = 1_000_000


def _is_rising_unseen(part: Term, index: int, visible: arb) -> bool:
    before, after = magnitude(part(index - 2)), magnitude(part(index))
    return bool(before < after < visible)


def infinite_sum(
    term: Term, first: int, not_before: int, parts: Sequence[Term], run: Run
) -> Scalar:
    """The sum from `first` on, never cut off before `not_before` or while one of `parts` rises.

    Terms are taken in blocks, so that alternate zeros and changes of sign do not look like decay.
    """
    total: Scalar = 0
    largest = previous = noise = arb(0)
    empty_blocks = 0
    for start in range(first, first + _MOST_TERMS, _BLOCK):
        run.budget.spend(_BLOCK)
        terms = list(map(term, range(start, start + _BLOCK)))
        total = shortened(sum(terms, total))
        block = ball(sum(map(abs, terms)))
        if not block.is_finite():
            raise Undecided
        size, may_stop = block.abs_upper(), start >= not_before
        if not block > 0:  # zeros, or terms lost in rounding
            empty_blocks += may_stop
            noise += size
            if empty_blocks >= _EMPTY_BLOCKS:
                return total if noise == 0 else widened(total, 64 * noise)
            continue
        empty_blocks, noise = 0, arb(0)
        if size > largest:
            largest = size
        elif may_stop and size < previous and size < (visible := run.tolerance * largest):
            tail = 4 * size * previous / (previous - size)
            last = start + _BLOCK - 1
            if tail < visible and not any(_is_rising_unseen(p, last, visible) for p in parts):
                return widened(total, tail)
        previous = size
    raise AccuracyError(
        f"a series in the formula has not converged after {_MOST_TERMS:,} terms: it diverges "
        "at this point, or converges too slowly to be summed."
    )
