"""Places that drawn points are likely to miss: far out, and where a formula changes its form."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations

import sympy as sp

from ruin_sym.verification.points import Domain
from ruin_sym.verification.rewriting import bound_symbols, name_of, with_values

# A variable, and the value to move it to.
Move = tuple[str, sp.Expr]

_FAR = sp.Rational("137.31")
_STEP = sp.Rational("0.00137")
_LARGEST_COUNT = 1000


def far_moves(domains: Mapping[str, Domain], *, counts_only: bool) -> Iterator[Move]:
    """The initial surplus, time and count, each well past the range that costly sides get."""
    for name in ("n",) if counts_only else ("u", "t", "n"):
        if name in domains and not domains[name].stated:
            yield name, sp.floor(_FAR) if domains[name].whole else _FAR


def _switches(formula: sp.Basic) -> Iterator[tuple[sp.Expr, bool]]:
    """What changes sign where the formula changes form, and whether its zero is a case itself."""
    for node in sp.preorder_traversal(formula):
        if isinstance(node, sp.Rel):
            yield node.lhs - node.rhs, isinstance(node, sp.Eq | sp.Ne)
        elif isinstance(node, sp.Abs | sp.sign | sp.Heaviside):
            yield node.args[0], False
        elif isinstance(node, sp.Min | sp.Max):
            yield from ((a - b, False) for a, b in combinations(node.args, 2))


def switch_moves(
    formulas: Iterable[sp.Basic], point: Mapping[str, sp.Expr], domains: Mapping[str, Domain]
) -> Iterator[Move]:
    """From `point`, to either side of each switch that is linear in a variable."""
    for formula in formulas:
        for gap, is_case in _switches(formula):
            for symbol in sorted(gap.free_symbols - bound_symbols(formula), key=str):
                name = name_of(symbol)
                line = with_values(gap, {key: point[key] for key in point if key != name})
                slope = line.diff(symbol)
                if name not in domains or not slope.is_Rational or not slope:
                    continue
                if not (zero := -line.subs(symbol, 0) / slope).is_Rational:
                    continue
                if not domains[name].whole:
                    near = [zero * (1 + _STEP), zero * (1 - _STEP)] if zero else []
                    yield from ((name, value) for value in near + [zero] * is_case)
                elif abs(zero) < _LARGEST_COUNT:
                    near = [sp.floor(zero) + shift for shift in (1, 0, -1)]
                    yield from ((name, value) for value in near if value or is_case)
