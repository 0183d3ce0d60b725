"""Sections 2 and 3: the joint transform of the time of ruin and the claim count."""

import sympy as sp
from sympy import Integral, Sum, exp, factorial, oo

import ruin_sym as rs
from ruin_sym.algebra.abstract import ClaimTransform
from ruin_sym.algebra.roots import ImplicitRoot
from ruin_sym.papers.dickson2012.notation import (
    ERLANGS,
    GENERAL,
    LAWS,
    NUMERIC,
    RANGES,
    F_bar,
    F_bar_tilde,
    WithEngine,
    classical,
    convolution,
    f,
    f_tilde,
    j,
    phi,
    rho,
    z,
)
from ruin_sym.symbols import c, delta, lam, n, r, s, t, u, x, y
from ruin_sym.verification import Identity

# At the points tried, later counts add less than the tolerance.
_LAST_COUNT = 6


def _weighted_density(claims: rs.Distribution) -> sp.Expr:
    """The sum over n of r^n w_n(u, t)."""
    density = classical(claims).density("time", "count")
    return sp.Add(*(r**k * density.subs({n: k}).expr for k in range(1, _LAST_COUNT + 1)))


IDENTITIES = [
    Identity(
        "eq1",
        GENERAL.gerber_shiu(),
        lambda claims: Integral(exp(-delta * t) * _weighted_density(claims), (t, 0, oo)),
        claims=ERLANGS,
        over={**RANGES, r: (0.03, 0.1), delta: (1, 3), u: (0.1, 2)},
        digits=8,
        points=1,
        statement="phi is the transform of the joint density of count and time",
        source="(1)",
    ),
    Identity(
        "eq2",
        WithEngine(sp.Derivative(phi(u, delta, r), u)),
        WithEngine(
            (lam + delta) / c * phi(u, delta, r)
            - lam * r / c * F_bar(u)
            - lam * r / c * Integral(phi(u - x, delta, r) * f(x), (x, 0, u))
        ),
        statement="The integro-differential equation for phi",
        source="(2)",
        **NUMERIC,
    ),
    Identity(
        "eq3",
        WithEngine(Integral(exp(-s * u) * phi(u, delta, r), (u, 0, oo))),
        WithEngine(
            (c * phi(0, delta, r) - lam * r * F_bar_tilde)
            / (c * s - (lam + delta) + lam * r * f_tilde)
        ),
        statement="The Laplace transform of phi in u",
        source="(3)",
        **NUMERIC,
    ),
    Identity(
        "s3-rho",
        GENERAL.rho(),
        ImplicitRoot(sp.Lambda(z, c * z - (lam + delta) + lam * r * ClaimTransform(0, z))),
        claims=LAWS,
        over=RANGES,
        points=2,
        statement="rho is the positive root of Lundberg's equation, unless r = 1 and delta = 0",
        source="Section 3",
    ),
    Identity(
        "s3-phi0",
        GENERAL.gerber_shiu().subs({u: 0}),
        WithEngine(lam * r / c * Integral(exp(-rho(delta, r) * u) * F_bar(u), (u, 0, oo))),
        statement="phi at zero surplus",
        source="Section 3",
        **NUMERIC,
    ),
    Identity(
        "s3-inverse",
        lambda claims: _weighted_density(claims).subs(u, 0),
        lam * r * exp(-lam * t) * F_bar(c * t)
        + Sum(
            exp(-lam * t)
            * (lam * r) ** (j + 1)
            * t ** (j - 1)
            / (factorial(j) * c)
            * Integral(y * convolution(j, c * t - y) * F_bar(y), (y, 0, c * t)),
            (j, 1, oo),
        ),
        claims=ERLANGS,
        over={**RANGES, t: (0.15, 0.5), r: (0.2, 0.6)},
        digits=9,
        points=2,
        statement="The inverse in delta of phi at zero surplus",
        source="Section 3",
    ),
]
