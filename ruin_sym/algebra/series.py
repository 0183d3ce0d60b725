"""Truncated power series in two variables, with rational functions as coefficients."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from ruin_sym.algebra.field import Element, Field

Powers = tuple[int, int]
Series = dict[Powers, Element]
CONSTANT: Powers = (0, 0)


@dataclass(frozen=True)
class SeriesRing:
    """Series cut after `orders` in each variable and after `total` in both together."""

    field: Field
    orders: Powers
    total: int

    def powers(self) -> Iterator[Powers]:
        everything = itertools.product(range(self.orders[0] + 1), range(self.orders[1] + 1))
        return (pair for pair in everything if sum(pair) <= self.total)

    def add(self, left: Series, right: Series) -> Series:
        zero = self.field.zero
        sums = {key: left.get(key, zero) + right.get(key, zero) for key in left.keys() | right}
        return {key: value for key, value in sums.items() if value}

    def coefficient_of_product(self, left: Series, right: Series, key: Powers) -> Element:
        total = self.field.zero
        for (i, j), value in left.items():
            if (other := right.get((key[0] - i, key[1] - j))) is not None:
                total += value * other
        return total

    def multiply(self, left: Series, right: Series) -> Series:
        products = ((key, self.coefficient_of_product(left, right, key)) for key in self.powers())
        return {key: value.reduced() for key, value in products if value}

    def divide(self, top: Series, bottom: Series) -> Series:
        inverse = bottom.get(CONSTANT, self.field.zero) ** -1
        quotient: Series = {}
        for key in self.powers():
            known = self.coefficient_of_product(bottom, quotient, key)
            if rest := top.get(key, self.field.zero) - known:
                quotient[key] = (rest * inverse).reduced()
        return quotient

    def compose(self, derivatives: Sequence[Element], inner: Series) -> Series:
        """g(inner), from the derivatives of g at the constant term of `inner`."""
        step = {key: value for key, value in inner.items() if key != CONSTANT}
        result: Series = {}
        for order in reversed(range(self.total + 1)):
            constant = derivatives[order] / math.factorial(order)
            result = self.add(self.multiply(result, step), {CONSTANT: constant})
        return result

    def expand(
        self,
        expression: sp.Expr,
        moving: Mapping[sp.Symbol, Series],
        derivatives: Mapping[sp.Expr, Sequence[Element]],
    ) -> Series:
        """The series of a rational expression in the `moving` symbols.

        It may also contain the function calls that are keys of `derivatives`.
        """

        def expand(part: sp.Expr) -> Series:
            return self.expand(part, moving, derivatives)

        if expression in moving:
            return moving[expression]
        if expression in derivatives:
            return self.compose(derivatives[expression], expand(expression.args[-1]))
        if not expression.has(*moving):
            return {CONSTANT: self.field.element(expression)}
        result: Series = {}
        if expression.is_Add:
            for term in expression.args:
                result = self.add(result, expand(term))
            return result
        result = {CONSTANT: self.field.one}
        factors = [factor.as_base_exp() for factor in sp.Mul.make_args(expression)]
        for base, exponent in sorted(factors, key=lambda pair: bool(pair[1].is_negative)):
            if not base.has(*moving):
                result = self.multiply(result, expand(base**exponent))
                continue
            series = expand(base)
            for _ in range(abs(int(exponent))):
                result = (self.multiply if exponent > 0 else self.divide)(result, series)
        return result

    def solve(
        self,
        equation: sp.Expr,
        unknown: sp.Symbol,
        moving: Mapping[sp.Symbol, Series],
        derivatives: Mapping[sp.Expr, Sequence[Element]],
    ) -> Series:
        """Continue the simple root `moving[unknown]` of `equation`, one order at a time."""
        root, field = dict(moving[unknown]), self.field
        if not self.total:
            return root
        still = {
            symbol: {CONSTANT: series.get(CONSTANT, field.zero)}
            for symbol, series in moving.items()
        }
        still[unknown][1, 0] = field.one
        tangent = SeriesRing(field, (1, 0), 1).expand(equation, still, derivatives)
        correction = -(tangent.get((1, 0), field.zero) ** -1)
        for total in range(1, self.total + 1):
            ring = SeriesRing(field, self.orders, total)
            residual = ring.expand(equation, {**moving, unknown: root}, derivatives)
            root |= {
                key: (value * correction).reduced()
                for key, value in residual.items()
                if sum(key) == total
            }
        return root
