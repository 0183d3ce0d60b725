"""Integrals of exponential polynomials against the density of a Brownian motion with drift."""

import sympy as sp

from ruin_sym.algebra.field import Element
from ruin_sym.problem import Process
from ruin_sym.symbols import t, u, x, y

_ORDER = (u, x, y, t)


def brownian_density(process: Process, time: sp.Expr, place: sp.Expr) -> sp.Expr:
    """The density of c time + volatility B(time)."""
    exponent = -((place - process.premium * time) ** 2) / (4 * process.diffusion * time)
    return sp.exp(exponent) / (2 * sp.sqrt(sp.pi * process.diffusion) * sp.sqrt(time))


def smoothed(
    process: Process, polynomial: Element, level: sp.Symbol, rate: sp.Expr, shift: sp.Expr
) -> sp.Expr:
    """The integral over z > 0 of polynomial(z) e^(-rate z) times the density at z + shift.

    Completing the square leaves the moments of a normal law cut off at 0. Each is a multiple of
    erfc plus a multiple of the density, and both multiples obey Hermite's recurrence.
    """
    field = polynomial.field
    variance, mean = 2 * process.diffusion * t, process.premium * t - shift
    spread, centre = field.element(variance), field.element(mean - rate * variance)
    coefficients, (denominator,) = polynomial.as_polynomials(level)

    def combined(first: Element, second: Element) -> sp.Expr:
        moments = [first, second]
        for k in range(1, len(coefficients) - 1):
            moments.append(centre * moments[k] + spread * moments[k - 1] * k)
        total = sum((a * b for a, b in zip(coefficients, moments, strict=False)), field.zero)
        return (total / denominator).expr(collect=_ORDER)

    tail = sp.erfc(-centre.expr(collect=_ORDER) / (2 * sp.sqrt(process.diffusion) * sp.sqrt(t)))
    tilt = sp.exp(field.element(rate * (rate * variance / 2 - mean)).expr(collect=_ORDER))
    edge = brownian_density(process, t, shift)
    return combined(field.one, centre) * tilt * tail / 2 + combined(field.zero, spread) * edge
