"""The views of surplus and deficit, and the penalty, as one weight on the ruining claim."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import sympy as sp

from ruin_sym.errors import DoesNotExist
from ruin_sym.numeric.inversion.arithmetic import Array
from ruin_sym.numeric.rational import weights
from ruin_sym.numeric.rational.lundberg import Lundberg
from ruin_sym.numeric.rational.weights import Monomial, Weight
from ruin_sym.problem import RuinQuestion, View
from ruin_sym.symbols import x, y


class _Product(NamedTuple):
    factor: sp.Expr
    surplus: Monomial
    deficit: Monomial


def _as_product(term: sp.Expr) -> _Product | None:
    """`term` as a constant times x^p y^q e^{a x + b y}, if it is one."""
    constant, rest = term.as_independent(x, y, as_Add=False)
    powers, exponent = {x: 0, y: 0}, sp.S.Zero
    for factor in sp.Mul.make_args(rest):
        base, power = factor.as_base_exp()
        if base in powers and power.is_Integer and power > 0:
            powers[base] += int(power)
        elif base.is_number and base.is_positive:
            exponent += power * sp.log(base)
        else:
            return None
    growths = [exponent.diff(variable) for variable in powers]
    if not all(growth.is_number for growth in growths):
        return None
    constant *= sp.exp(exponent.subs({x: 0, y: 0}))
    return _Product(constant, *map(Monomial, powers.values(), growths))


@dataclass(frozen=True)
class Penalty:
    """w(x, y) is the sum of `products` and `remainder`; a law of the deficit takes the place of y."""

    products: tuple[_Product, ...]
    remainder: sp.Expr
    expression: sp.Expr
    deficit: View

    @cached_property
    def ignores_surplus(self) -> bool:
        return not self.expression.has(x)

    @cached_property
    def at_origin(self) -> sp.Expr:
        """What ruin by oscillation is worth."""
        value = self.expression.subs({x: 0, y: 0})
        if not value.is_finite:
            raise DoesNotExist(
                f"the penalty {self.expression} has no value at x = y = 0, where ruin by "
                'oscillation falls. Give it one with Piecewise, or use cause="claim".'
            )
        return value

    @cached_property
    def growths(self) -> tuple[float, float]:
        """The greatest exponential rates among the products, in x and in y."""
        rates = [
            (complex(product.surplus.growth).real, complex(product.deficit.growth).real)
            for product in self.products
        ]
        in_x, in_y = zip(*rates, (-math.inf, -math.inf), strict=True)
        return max(in_x), max(in_y)

    def weight(self, equation: Lundberg, argument: Callable[[str], Array]) -> Weight:
        parts: list[Weight] = []
        for factor, surplus, monomial in self.products:
            if self.deficit.kind == "density":
                deficit = weights.deficit_density(equation, argument("y"))
            elif self.deficit.kind == "cdf":
                deficit = weights.deficit_cdf(equation, argument("y"))
            else:
                deficit = weights.deficit_monomial(equation, monomial)
            parts.append(weights.exponential_weight(equation, factor, surplus, deficit))
        return parts[0] if len(parts) == 1 else weights.WeightSum(parts)


@lru_cache(maxsize=128)
def penalty_of(question: RuinQuestion) -> Penalty:
    orders = question.surplus.order, question.deficit.order
    expression = question.penalty * x ** orders[0] * y ** orders[1]
    if question.penalty.is_number:
        product = _Product(question.penalty, *map(Monomial, orders))
        return Penalty((product,), sp.S.Zero, expression, question.deficit)
    products, others = [], []
    for term in sp.Add.make_args(sp.expand(expression)):
        waves = sp.expand(term.rewrite([sp.sin, sp.cos, sp.sinh, sp.cosh], sp.exp))
        parts = [_as_product(part) for part in sp.Add.make_args(waves)]
        if all(parts):
            products += filter(None, parts)
        else:
            others.append(term)
    return Penalty(tuple(products), sp.Add(*others), expression, question.deficit)
