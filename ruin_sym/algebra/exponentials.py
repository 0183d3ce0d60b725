"""Sums of polynomials times exponentials: splitting them into terms and integrating them."""

import itertools
from collections import defaultdict
from collections.abc import Sequence

import sympy as sp

from ruin_sym.algebra.cases import with_steps
from ruin_sym.algebra.field import generators


def multiplied_out(expression: sp.Expr) -> sp.Expr:
    """Like `expand`, but it leaves the inside of radicals and functions alone."""
    hidden = {part: sp.Dummy() for part in generators(expression) if not part.is_Symbol}
    return sp.expand(expression.xreplace(hidden)).xreplace({v: k for k, v in hidden.items()})


def _is_polynomial(expression: sp.Expr, variables: Sequence[sp.Symbol]) -> bool:
    """SymPy's own test passes a Piecewise of polynomials."""
    plain = all(part.is_Symbol or not part.has(*variables) for part in generators(expression))
    return plain and bool(expression.is_polynomial(*variables))


def exponential_terms(
    expression: sp.Expr, variables: Sequence[sp.Symbol]
) -> dict[sp.Expr, sp.Expr]:
    """{a: b} with expression = sum(b e^a). Parts with no exponential in `variables` stay whole."""
    if not any(power.has(*variables) for power in expression.atoms(sp.exp)):
        return {sp.S.Zero: expression}
    if isinstance(expression, sp.exp):
        constant, exponent = multiplied_out(expression.exp).as_independent(*variables, as_Add=True)
        return {exponent: sp.exp(constant)}
    collected: defaultdict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    if expression.is_Add:
        for term in expression.args:
            for exponent, coefficient in exponential_terms(term, variables).items():
                collected[exponent].append(coefficient)
    elif expression.is_Mul or (
        expression.is_Pow and expression.exp.is_Integer and expression.exp > 0
    ):
        factors = expression.args if expression.is_Mul else [expression.base] * expression.exp
        for choice in itertools.product(
            *(exponential_terms(f, variables).items() for f in factors)
        ):
            exponents, coefficients = zip(*choice, strict=True)
            collected[sp.Add(*exponents)].append(sp.Mul(*coefficients))
    else:
        return {sp.S.Zero: expression}
    return {exponent: sp.Add(*parts) for exponent, parts in collected.items()}


def is_exponential_polynomial(expression: sp.Expr, variables: Sequence[sp.Symbol]) -> bool:
    return all(
        _is_polynomial(coefficient, variables)
        and not any(exponent.diff(variable).has(*variables) for variable in variables)
        and _is_polynomial(exponent, variables)
        for exponent, coefficient in exponential_terms(expression, variables).items()
    )


def integrate(expression: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The integral, unevaluated unless the integrand is an exponential polynomial.

    With an infinite upper limit, the caller vouches that it converges.
    """
    if low == high or expression == 0:
        return sp.S.Zero
    if not is_exponential_polynomial(expression, [variable]):
        inner = sp.Dummy("z" if low != 0 or high is not sp.oo else variable.name, positive=True)
        return sp.Integral(with_steps(expression).xreplace({variable: inner}), (inner, low, high))
    primitive = sp.S.Zero
    for exponent, polynomial in exponential_terms(expression, [variable]).items():
        growth = exponent.diff(variable)
        if growth == 0:
            primitive += sp.integrate(polynomial, variable)
            continue
        by_parts = [polynomial / growth]
        while by_parts[-1].has(variable):
            by_parts.append(-by_parts[-1].diff(variable) / growth)
        primitive += sp.Add(*by_parts) * sp.exp(exponent)
    at_top = 0 if high is sp.oo else primitive.xreplace({variable: high})
    return at_top - primitive.xreplace({variable: low})
