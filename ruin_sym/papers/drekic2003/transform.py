"""Section 1: the Laplace transform of the time of ruin."""

from typing import Any

import numpy as np
import sympy as sp
from numpy.polynomial import Chebyshev

import ruin_sym as rs
from ruin_sym.algebra.abstract import ClaimDensity, ClaimSurvival
from ruin_sym.papers.drekic2003.notation import (
    GENERAL,
    LAWS,
    MODEL,
    NOTATION,
    RANGES,
    TRANSFORM,
    phi,
    rho,
)
from ruin_sym.symbols import alpha, c, delta, lam, m, mu, r, theta, u, x, y
from ruin_sym.verification import Group, Identity

_DEGREE = 48
_CONVOLUTIONS = 70


def _model(claims: rs.Distribution) -> rs.Classical:
    return rs.Classical(claims, arrival_rate=lam, loading=theta)


def _rho(claims: rs.Distribution) -> sp.Expr:
    return _model(claims).rho().subs({r: 1}).expr


def _discounted_tail(claims: rs.Distribution, start: sp.Expr) -> sp.Expr:
    return sp.Integral(sp.exp(-_rho(claims) * y) * ClaimSurvival(start + y), (y, 0, sp.oo))


def _compound_geometric(
    claims: rs.Distribution, x: float, lam: float, theta: float, delta: float
) -> float:
    """(1.1), with phi from (1.2) and F from (1.4), convolved as Chebyshev series on [0, x]."""
    root = rs.Classical(claims, arrival_rate=lam, loading=theta).rho()(delta=delta)
    tail = sp.lambdify(y, claims.survival(y))
    nodes, weights = np.polynomial.laguerre.laggauss(60)
    decay = root + 1 / float(claims.mean)

    def discounted_tail(start: np.ndarray) -> np.ndarray:
        ahead = nodes / decay
        return tail(start[:, None] + ahead) @ (weights * np.exp(nodes - root * ahead)) / decay

    at_zero = discounted_tail(np.zeros(1))[0]
    weight = at_zero / ((1 + theta) * float(claims.mean))
    ladder = Chebyshev.interpolate(lambda z: 1 - discounted_tail(z) / at_zero, _DEGREE, (0, x))
    density = ladder.deriv()
    places, shares = np.polynomial.legendre.leggauss(_DEGREE)

    def convolved(z: np.ndarray, cdf: Chebyshev) -> np.ndarray:
        inner = z[:, None] * (places + 1) / 2
        return (cdf(z[:, None] - inner) * density(inner)) @ shares * z / 2

    # The terms with F^{*n} in place of its tail fall off factorially; the rest sum to phi.
    total, power = weight, ladder
    for n in range(1, _CONVOLUTIONS):
        total -= (1 - weight) * weight**n * power(x)
        if abs(power(x)) < 1e-16:
            break
        power = Chebyshev.interpolate(convolved, _DEGREE, (0, x), args=(power,))
    return float(total)


def _ladder_tail(claims: rs.Distribution) -> sp.Expr:
    return _discounted_tail(claims, x) / _discounted_tail(claims, 0)


def _weighted_deficit(claims: rs.Distribution) -> rs.Quantity:
    """F is the law of the deficit from zero surplus, weighted by e^{-delta T}: its transform."""
    model = _model(claims)
    return (model.gerber_shiu(sp.exp(-alpha * y)) / model.gerber_shiu()).subs({u: 0, r: 1})


_GENERAL_RANGES = {**RANGES, x: (0.1, 3), theta: (0.1, 2), delta: (0.02, 1.5)}
_ANY_LAW: dict[str, Any] = {"claims": LAWS, "over": _GENERAL_RANGES, "digits": 10, "points": 3}
_MEAN_PREMIUM = sp.Eq(c, lam * m(1) * (1 + theta))

IDENTITIES = [
    Identity(
        "eq1.1",
        GENERAL.gerber_shiu().subs({r: 1}),
        _compound_geometric,
        given=sp.Eq(u, x),
        statement="The transform of T is a compound geometric tail",
        source="(1.1)",
        **_ANY_LAW,
    ),
    Identity(
        "eq1.2",
        GENERAL.gerber_shiu().subs({u: 0, r: 1}),
        lambda claims: _discounted_tail(claims, 0) / ((1 + theta) * m(1)),
        statement="The geometric parameter phi, which is the transform at x = 0",
        source="(1.2)",
        **_ANY_LAW,
    ),
    Identity(
        "eq1.3",
        lambda claims: lam + delta - c * _rho(claims),
        lambda claims: (
            lam * sp.Integral(sp.exp(-_rho(claims) * y) * ClaimDensity(y), (y, 0, sp.oo))
        ),
        given=_MEAN_PREMIUM,
        statement="Lundberg's equation for rho",
        source="(1.3)",
        **_ANY_LAW,
    ),
    Group(
        "eq1.4",
        [
            Identity(
                "any law",
                _weighted_deficit,
                lambda claims: (
                    1
                    - alpha * sp.Integral(sp.exp(-alpha * x) * _ladder_tail(claims), (x, 0, sp.oo))
                ),
                **{
                    **_ANY_LAW,
                    "over": {**_GENERAL_RANGES, alpha: (0.3, 3)},
                    "digits": 8,
                    "points": 1,
                },
            ),
            Identity(
                "exponential claims",
                sp.exp(-mu * x),
                _ladder_tail,
                claims=rs.Exponential(mu),
                over=RANGES,
                digits=10,
                points=3,
            ),
        ],
        statement="The tail of the discounted ladder height",
        source="(1.4)",
    ),
    Identity(
        "eq1.5",
        TRANSFORM,
        phi * sp.exp(-mu * (1 - phi) * x),
        given=NOTATION,
        statement="The transform of T for exponential claims",
        source="(1.5)",
    ),
    Group(
        "s1-rho",
        [
            Identity(
                "the quadratic",
                lambda: c * MODEL.rho().subs({r: 1}).expr ** 2,
                lambda: (lam + delta - c * mu) * MODEL.rho().subs({r: 1}).expr + delta * mu,
                given=NOTATION,
            ),
            Identity(
                "its root",
                MODEL.rho().subs({r: 1}),
                (lam + delta - c * mu + sp.sqrt((lam + delta - c * mu) ** 2 + 4 * delta * c * mu))
                / (2 * c),
                given=NOTATION,
            ),
        ],
        statement="The quadratic for rho, and its root",
        source="Section 1",
    ),
    Identity(
        "eq1.6",
        MODEL.rho().subs({r: 1}),
        rho,
        given=NOTATION,
        statement="The root rho with its radicand rearranged",
        source="(1.6)",
    ),
]
