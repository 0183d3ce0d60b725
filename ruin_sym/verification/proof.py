"""Exact reduction of a difference to zero, in a bounded amount of work.

Powers, exponentials and named roots become generators of a field of rational functions, and the
numerator is reduced by the polynomial relations that they satisfy. Zero is then a proof; anything
else shows nothing, since other relations may exist.
"""

import math
from collections.abc import Iterable

import sympy as sp

from ruin_sym.algebra.field import Element, Field, generators
from ruin_sym.algebra.roots import NamedRoot

_WORK = 20_000_000  # products of two terms, about a second's worth
_HIGHEST_DEGREE = 300
_LARGEST_DENOMINATOR = 3000  # terms; denominators are factored
_LARGEST_FACTORED_NUMBER = 10**12
_LONGEST_SHIFT = 60
_MOST_EXPONENTS_COMPARED = 6


class _OutOfReach(Exception):
    """The reduction would take too long."""


def _terms_in_power(terms: int, exponent: int) -> int:
    if terms > 1 and exponent > _HIGHEST_DEGREE:
        raise _OutOfReach
    return math.comb(terms + exponent - 1, exponent) if terms > 1 else 1


class _Arithmetic:
    """Converts expressions to a field, counting the cost of each step before taking it."""

    def __init__(self) -> None:
        self._work_left = _WORK

    def spend(self, work: int) -> None:
        self._work_left -= work
        if self._work_left < 0:
            raise _OutOfReach

    def _spend_on_expanding(self, element: Element, powers: dict[int, int]) -> None:
        sizes = (_terms_in_power(len(element.field.factors[at]), k) for at, k in powers.items())
        self.spend(len(element.numerator) * math.prod(sizes))

    def element(self, field: Field, expression: sp.Expr) -> Element:
        if expression.is_Add:
            total = field.zero
            for term in (self.element(field, argument) for argument in expression.args):
                self._spend_on_expanding(total, term.powers - total.powers)
                self._spend_on_expanding(term, total.powers - term.powers)
                total += term
            return total
        if expression.is_Mul:
            total = field.one
            for factor in (self.element(field, argument) for argument in expression.args):
                self.spend(len(total.numerator) * len(factor.numerator))
                total *= factor
            return total
        if expression.is_Pow and expression.exp.is_Integer:
            base = self.element(field, expression.base)
            if expression.exp < 0:
                self._require_factorable(base)
                self._spend_on_expanding(field.one, base.powers)
                base **= -1
            exponent = abs(int(expression.exp))
            self.spend(_terms_in_power(len(base.numerator), exponent) * len(base.numerator))
            if any(abs(number) != 1 for number in base.numerator.coeffs()):
                self.spend(exponent)
            return base**exponent
        return field.element(expression)

    @staticmethod
    def _require_factorable(element: Element) -> None:
        terms, degree = len(element.numerator), element.numerator.total_degree()
        if terms > _LARGEST_DENOMINATOR or (terms > 1 and degree > _HIGHEST_DEGREE):
            raise _OutOfReach

    def factorable(self, expression: sp.Expr, *others: sp.Expr) -> Element:
        element = self.element(Field.containing(expression, *others), expression)
        self._require_factorable(element)
        self._spend_on_expanding(element.field.one, element.powers)
        return element.reduced()


class _Reduction:
    def __init__(self, conditions: Iterable[sp.Basic], arithmetic: _Arithmetic) -> None:
        self._arithmetic = arithmetic
        self._conditions = tuple(conditions)
        self._positive = [
            self._factored(test.gts - test.lts, ())
            for test in self._conditions
            if isinstance(test, sp.Lt | sp.Gt)
        ]
        for margin in self._positive[:]:
            unsigned = [part for part in sp.Mul.make_args(margin) if not part.is_positive]
            self._positive.append(sp.Mul(*unsigned))
        self._generators: dict[tuple[sp.Expr, sp.Expr], sp.Dummy] = {}
        # Each generator with an expression that vanishes, inner ones first.
        self._relations: list[tuple[sp.Dummy, sp.Expr]] = []
        self._rewritten: dict[sp.Expr, sp.Expr] = {}
        self._exponents: list[sp.Expr] = []

    def _factored(self, expression: sp.Expr, positive: Iterable[sp.Expr]) -> sp.Expr:
        if expression.is_Atom:
            return expression
        return self._arithmetic.factorable(expression).expr(positive=list(positive))

    def _is_positive(self, expression: sp.Expr) -> bool:
        return bool(expression.is_positive) or expression in self._positive

    def _generator(self, base: sp.Expr, exponent: sp.Expr) -> sp.Dummy:
        """Stands for base**exponent. It is marked positive only so that its powers combine."""
        if (base, exponent) not in self._generators:
            generator = sp.Dummy(positive=True)
            if isinstance(base, NamedRoot) and exponent == 0:
                coefficients = enumerate(map(self._rewrite, reversed(base.coefficients)))
                self._relations.append(
                    (generator, sp.Add(*(a * generator**k for k, a in coefficients)))
                )
            elif exponent == 1 and base != sp.E:
                self._relations.append((generator, generator - self._rewrite(base)))
            self._generators[base, exponent] = generator
        return self._generators[base, exponent]

    def _positive_factors(self, base: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
        """The base as powers of positive factors, times whatever is left."""
        factors, rest = [], sp.S.One
        for factor in sp.Mul.make_args(self._factored(base, self._positive)):
            root, power = factor.as_base_exp()
            if factor.is_Rational and max(abs(factor.p), factor.q) < _LARGEST_FACTORED_NUMBER:
                primes = sp.factorrat(abs(factor))
                factors += [(sp.Integer(p), sp.Integer(k)) for p, k in primes.items()]
                rest *= sp.sign(factor)
            elif self._is_positive(root) and power.is_real:
                factors.append((root, power))
            else:
                rest *= factor
        return factors if rest == 1 else [*factors, (rest, sp.S.One)]

    def _parts(self, exponent: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
        """The exponent as a sum of rational multiples of standard terms."""
        if exponent.is_Rational:
            return [(exponent, sp.S.One)]
        element = self._arithmetic.factorable(exponent)
        field, denominator = element.field, element.denominator
        if element.numerator.total_degree() > _LONGEST_SHIFT:
            raise _OutOfReach
        quotient, remainder = divmod(element.numerator, denominator)
        divisor = Element(field, denominator).expr()
        return [
            (
                sp.Rational(int(number.p), int(number.q)),
                sp.Mul(*(g ** int(k) for g, k in zip(field.gens, powers, strict=True))) / under,
            )
            for polynomial, under in ((quotient, sp.S.One), (remainder, divisor))
            for powers, number in polynomial.terms()
        ]

    def _as_met_before(self, exponent: sp.Expr) -> sp.Expr:
        """An earlier exponent equal to this one: with radicals there is no standard form."""
        for earlier in self._exponents[:_MOST_EXPONENTS_COMPARED]:
            gap = exponent - earlier
            if any(not part.is_Symbol for part in generators(gap)) and _Reduction(
                self._conditions, self._arithmetic
            ).vanishes(gap):
                return earlier
        self._exponents.append(exponent)
        return exponent

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        result = sp.S.One
        if base == sp.E:
            exponent = self._as_met_before(exponent)
        for factor, power in [(base, 1)] if base == sp.E else self._positive_factors(base):
            for multiple, term in self._parts(exponent * power):
                if term == 1 and multiple.is_Integer and factor != sp.E:
                    result *= sp.Pow(self._rewrite(factor), multiple, evaluate=abs(multiple) < 99)
                else:
                    result *= self._generator(factor, term) ** multiple
        return result

    def _gamma(self, argument: sp.Expr) -> sp.Expr:
        """Gamma with the whole part of its argument taken out by the recurrence."""
        constant, rest = self._factored(argument, ()).expand().as_coeff_Add()
        shift = int(sp.floor(constant))
        if rest == 0 or abs(shift) > _LONGEST_SHIFT:
            return sp.gamma(argument)
        start = rest + constant - shift
        rising = sp.Mul(*(start + k for k in range(shift)))
        falling = sp.Mul(*(start + k for k in range(shift, 0)))
        return sp.gamma(start) * self._rewrite(rising / falling)

    def _rewrite(self, node: sp.Expr) -> sp.Expr:
        if node not in self._rewritten:
            self._rewritten[node] = self._rewrite_once(node)
        return self._rewritten[node]

    def _rewrite_once(self, node: sp.Expr) -> sp.Expr:
        if node.is_Add or node.is_Mul:
            return node.func(*map(self._rewrite, node.args))
        if node.is_Pow and node.exp.is_Integer:
            return self._rewrite(node.base) ** node.exp
        if node.is_Pow or isinstance(node, sp.exp) or node == sp.E:
            return self._power(*(node.args if node.is_Pow else (sp.E, *(node.args or (sp.S.One,)))))
        if isinstance(node, NamedRoot):
            return self._generator(node, sp.S.Zero)
        if isinstance(node, sp.Abs):
            for signed in (node.args[0], -node.args[0]):
                if all(self._is_positive(factor) for factor, _ in self._positive_factors(signed)):
                    return self._rewrite(signed)
        if isinstance(node, sp.gamma):
            return self._gamma(node.args[0])
        if isinstance(node, sp.factorial):
            return self._gamma(node.args[0] + 1)
        if isinstance(node, sp.binomial):
            top, bottom = node.args
            return self._gamma(top + 1) / self._gamma(bottom + 1) / self._gamma(top - bottom + 1)
        if isinstance(node, sp.Function) and all(isinstance(a, sp.Expr) for a in node.args):
            return node.func(*(self._factored(argument, ()) for argument in node.args))
        return node

    def vanishes(self, expression: sp.Expr) -> bool:
        formulas = sp.Tuple(self._rewrite(expression), *(zero for _, zero in self._relations))
        orders = dict.fromkeys(self._generators.values(), 1)
        for power in formulas.atoms(sp.Pow):
            if power.base in orders:
                orders[power.base] = math.lcm(orders[power.base], power.exp.q)
        difference, *zeros = formulas.xreplace({g: g**order for g, order in orders.items()})
        field = Field.containing(difference, *zeros)
        relations = [
            (generator, self._arithmetic.element(field, zero).numerator)
            for (generator, _), zero in zip(self._relations, zeros, strict=True)
        ]

        def reduces(element: Element) -> bool:
            for generator, polynomial in reversed(relations):
                excess = field.degree(element.numerator, generator)
                excess = max(0, excess + 1 - field.degree(polynomial, generator))
                growth = _terms_in_power(len(polynomial), -(-excess // max(1, orders[generator])))
                self._arithmetic.spend(len(element.numerator) * (excess + growth))
                if excess:
                    element = Element(field, element.modulo(polynomial, generator).numerator)
            return not element

        numerator = Element(field, self._arithmetic.element(field, difference).numerator)
        divisors = list(field.factors)
        return reduces(numerator) and not any(reduces(Element(field, d)) for d in divisors)


def reduces_to_zero(expression: sp.Expr, conditions: Iterable[sp.Basic] = ()) -> bool:
    """Whether the expression is shown to be 0 wherever the inequalities in `conditions` hold."""
    if expression == 0:
        return True
    if expression.has(sp.nan, sp.zoo):
        return False
    try:
        return _Reduction(conditions, _Arithmetic()).vanishes(expression)
    except (_OutOfReach, ZeroDivisionError):
        return False
