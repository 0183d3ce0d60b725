"""The paper's symbols, and the models that its formulas are compared with."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

import ruin_sym as rs
from ruin_sym.algebra.abstract import ClaimConvolution, ClaimDensity, ClaimSurvival, ClaimTransform
from ruin_sym.symbols import c, delta, lam, n, r, s, t, u, x, y

f, F_bar, convolution = ClaimDensity, ClaimSurvival, ClaimConvolution
f_tilde = ClaimTransform(0, s)
F_bar_tilde = (1 - f_tilde) / s
j = sp.Symbol("j", integer=True, nonnegative=True)
# Variables of integration, where the paper reuses s or y.
tau, z = sp.symbols("tau z", nonnegative=True)


def classical(claims: rs.Distribution) -> rs.Classical:
    return rs.Classical(claims, arrival_rate=lam, premium_rate=c)


GENERAL = classical(rs.GeneralClaims())
LAWS = [
    rs.Erlang(2, "1.7"),
    rs.Mixture([rs.Exponential("0.8"), rs.Exponential("2.5")], ["0.35", "0.65"]),
]
# Series in f^{n*} need it in closed form for every n.
ERLANGS = [rs.Erlang(2, "1.7"), rs.Erlang(3, "2.6")]
# Each of these laws leaves a net profit throughout.
RANGES = {
    lam: (0.5, 1.4),
    c: (1.8, 3.5),
    u: (0.1, 4),
    t: (0.3, 4),
    x: (0.1, 4),
    y: (0.1, 3),
    s: (0.1, 4),
    r: (0.2, 1),
    delta: (0.02, 2),
}
# The options of an identity that is checked in floats for two laws.
NUMERIC: dict[str, Any] = {"claims": LAWS, "over": RANGES, "digits": 10, "points": 2}


def for_counts(*counts: int) -> dict[str, Any]:
    """The same options for a formula in n, with one point for each count and law."""
    return {**NUMERIC, "over": {**RANGES, n: list(counts)}, "points": 1}


def poisson(count: sp.Expr, time: sp.Expr) -> sp.Expr:
    """The probability of `count` claims by `time`."""
    return sp.exp(-lam * time) * (lam * time) ** count / sp.factorial(count)


# Quantities that occur inside the paper's formulas. `WithEngine` supplies them.
phi, phi_tilde, rho, R, psi, M1, M2 = sp.symbols("phi phi_tilde rho R psi M1 M2", cls=sp.Function)
_QUANTITIES: dict[sp.FunctionClass, Callable[[rs.Classical], rs.Quantity]] = {
    phi: lambda model: model.gerber_shiu(),  # of u, delta, r
    phi_tilde: lambda model: model.gerber_shiu_transform(),  # of s, delta, r
    rho: lambda model: model.rho(),  # of delta, r
    R: lambda model: model.R(),
    psi: lambda model: model.ruin_probability(),  # of u
    M1: lambda model: model.factorial_moment(1),
    M2: lambda model: model.factorial_moment(2),
}


@lru_cache(maxsize=64)
def _derived(name: sp.FunctionClass, claims: rs.Distribution) -> sp.Lambda:
    quantity = _QUANTITIES[name](classical(claims))
    return sp.Lambda(quantity.arguments, quantity.expr)


@dataclass(frozen=True)
class WithEngine:
    """A side that relates several quantities: they take the engine's values for each claim law."""

    formula: sp.Expr

    def __call__(self, claims: rs.Distribution) -> sp.Expr:
        formula = self.formula
        for name in _QUANTITIES:
            if formula.has(name):
                formula = formula.replace(name, _derived(name, claims))
        return formula
