"""Seeded test points that are generic, satisfy the assumptions and span orders of magnitude."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from ruin_sym.symbols import named
from ruin_sym.verification.conditions import Conditions, value_at

_BANDS = 7
_SPARE_DIGITS = 30
_CANDIDATES = 48
_SPARE_ROUNDS = 30
_MODERATE_DECADES = 0.5


def _generic(size: float) -> sp.Rational:
    """A short decimal near `size` that is neither whole nor a round fraction."""
    places = max(2, 3 - math.floor(math.log10(size)))
    units = round(size * 10**places)
    while math.gcd(units, 10) != 1:
        units += 1
    return sp.Rational(units, 10**places)


@dataclass(frozen=True)
class Domain:
    """The values of one variable. A `stated` range is covered evenly instead of by decades."""

    low: sp.Expr = sp.S.Zero
    high: sp.Expr = sp.oo
    whole: bool = False
    stated: bool = False

    def symbol(self, name: str) -> sp.Symbol:
        """The package's symbol, unless its assumptions are untrue of this domain."""
        symbol = named(name)
        if self.low < 0 or (symbol.is_integer and not self.whole):
            return sp.Symbol(name, real=True)
        return symbol

    def __contains__(self, value: sp.Expr) -> bool:
        if not (value.is_Rational or value.evalf().is_Number) or value is sp.nan:
            return False
        if self.whole and not value.is_Integer:
            return False
        return bool(self.low <= value) and bool(value <= self.high)

    def at(self, position: float, decades: float) -> sp.Expr:
        """The value at `position` in [0, 1], reaching `decades` powers of ten either way."""
        if self.low == -sp.oo:
            if self.high == sp.oo:
                sign = 1 if int(position * 1e6) % 2 else -1
                return sign * Domain(whole=self.whole).at(position, decades)
            return -Domain(-self.high, whole=self.whole).at(position, decades)
        if self.whole:
            first = self.low if self.stated or self.low else 1
            count = min(float(self.high - first) + 1, 6 * decades)
            return sp.ceiling(first) + int((count + 1) ** position) - 1
        width = self.high - self.low
        if self.stated and width.is_finite:
            if self.low > 0:
                inside = float(self.low) * float(self.high / self.low) ** (0.01 + 0.98 * position)
                return _generic(inside) if width > self.low else self._part(position)
            return self._part(position)
        size = 10 ** (decades * (2 * position - 1))
        if width.is_finite:
            share = _generic(min(size, 1 / size) / 2)
            return self.low + width * share if size < 1 else self.high - width * share
        return self.low + _generic(size * max(1, abs(float(self.low))))

    def _part(self, position: float) -> sp.Expr:
        return self.low + _generic(float(self.high - self.low) * (0.01 + 0.98 * position))


def completed(
    free: Mapping[str, sp.Expr], domains: Mapping[str, Domain], conditions: Conditions, digits: int
) -> dict[str, sp.Expr] | None:
    """The point with the variables that equalities fix, or None if it breaks a condition."""
    point = dict(free)
    for name, formula in conditions.solved.items():
        point[name] = value_at(formula, point, 2 * digits + _SPARE_DIGITS)
    if conditions.hold_at(point) and all(point[name] in domains[name] for name in point):
        return dict(sorted(point.items()))
    return None


def generic_points(
    domains: Mapping[str, Domain],
    conditions: Conditions,
    count: int,
    decades: float,
    digits: int,
    generator: np.random.Generator,
) -> Iterator[dict[str, sp.Expr]]:
    """Up to `count` valid points. The first is of ordinary size, and makes a readable witness.

    Each later one is the valid candidate that takes the most variables into a part of their range
    that they have not yet visited, the two ends counting double.
    """
    free = sorted(set(domains) - set(conditions.solved))
    worth = np.ones((len(free), _BANDS))
    worth[:, [0, -1]] = 2
    variables = np.arange(len(free))

    def valid_point(positions: np.ndarray) -> dict[str, sp.Expr] | None:
        point = {
            name: domains[name].at(float(position), decades)
            for name, position in zip(free, positions, strict=True)
        }
        return completed(point, domains, conditions, digits)

    found = 0
    for round_number in range(count + _SPARE_ROUNDS if free else 1):
        positions = generator.random((_CANDIDATES if free else 1, len(free)))
        if round_number == 0:
            unbounded = [not domains[name].stated for name in free]
            positions[:, unbounded] += (0.5 - positions[:, unbounded]) * (
                1 - _MODERATE_DECADES / decades
            )
        bands = (positions * _BANDS).astype(int)
        for best in np.argsort(-worth[variables, bands].sum(axis=1), kind="stable"):
            if (point := valid_point(positions[best])) is not None:
                worth[variables, bands[best]] /= 4
                yield point
                found += 1
                break
        if found == count:
            return
