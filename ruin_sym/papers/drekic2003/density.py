"""Section 2: the density of the time of ruin."""

from typing import Any

import sympy as sp
from sympy import Integral, Sum, besseli, exp, factorial, oo, sqrt

from ruin_sym.papers.drekic2003.notation import (
    MODEL,
    NOTATION,
    RANGES,
    TRANSFORM,
    R,
    j,
    phi,
    psi,
    radical,
    rho,
)
from ruin_sym.symbols import c, delta, lam, mu, n, t, theta, u, x, y
from ruin_sym.verification import Group, Identity

nu = sp.Symbol("nu", positive=True)

# s - sqrt(s^2 - a^2), with s = lambda + delta + c mu and a = 2 sqrt(lambda c mu).
_s, _a = lam + delta + c * mu, 2 * sqrt(lam * c * mu)
_bracket = _s - sqrt(_s**2 - _a**2)
_inverse_of_power = exp(-(lam + c * mu) * t) * (n + 1) * _a ** (n + 1) * besseli(n + 1, _a * t) / t
_bessel_series = Sum(
    (n + 1)
    * (mu * x / sqrt(1 + theta)) ** n
    * besseli(n + 1, 2 * lam * t * sqrt(1 + theta))
    / factorial(n),
    (n, 0, oo),
)
_f = exp(-mu * x) * exp(-lam * (2 + theta) * t) / (t * sqrt(1 + theta)) * _bessel_series

_PHI = TRANSFORM.subs({u: 0})
_SERIES: dict[str, Any] = {"given": NOTATION, "over": {**RANGES, t: (0.02, 20)}, "points": 5}

IDENTITIES = [
    Group(
        "s2-phi",
        [
            Identity(
                "as an integral",
                _PHI,
                Integral(exp(-rho * y) * mu * exp(-mu * y), (y, 0, oo)) / (1 + theta),
                **_SERIES,
            ),
            Identity(
                "by (1.3)", _PHI, (lam + delta - c * rho) / (lam * (1 + theta)), given=NOTATION
            ),
        ],
        statement="Two forms of phi for exponential claims",
        source="Section 2",
    ),
    Identity(
        "eq2.1",
        _PHI,
        [
            (lam + delta - (lam + delta - c * mu + radical) / 2) / (lam * (1 + theta)),
            (lam + delta + c * mu - radical) / (2 * c * mu),
        ],
        given=NOTATION,
        statement="phi as a radical",
        source="(2.1)",
    ),
    Identity(
        "eq2.2",
        TRANSFORM,
        exp(-mu * x) * Sum(phi ** (n + 1) * (mu * x) ** n / factorial(n), (n, 0, oo)),
        statement="The transform as a power series in phi",
        source="(2.2)",
        **_SERIES,
    ),
    Identity(
        "eq2.3",
        TRANSFORM,
        [
            exp(-mu * x)
            * Sum(
                (mu * x) ** n / factorial(n) * ((_s - radical) / (2 * c * mu)) ** (n + 1),
                (n, 0, oo),
            ),
            exp(-mu * x)
            / (2 * c * mu)
            * Sum((x / (2 * c)) ** n / factorial(n) * _bracket ** (n + 1), (n, 0, oo)),
        ],
        statement="The same series with the radical written out",
        source="(2.3)",
        **_SERIES,
    ),
    Identity(
        "eq2.4",
        MODEL.density("time"),
        exp(-mu * x)
        / (2 * c * mu)
        * Sum((x / (2 * c)) ** n / factorial(n) * _inverse_of_power, (n, 0, oo)),
        statement="The density by inverting term by term, each inverse taken from (2.5)",
        source="(2.4)",
        **_SERIES,
    ),
    Identity(
        "eq2.5",
        _bracket ** (n + 1),
        Integral(exp(-delta * t) * _inverse_of_power, (t, 0, oo)),
        over={n: [0, 2, 5], lam: (0.3, 3), c: (0.5, 4), mu: (0.3, 3), delta: (0.2, 3)},
        digits=11,
        statement="The inverse of a power of the radical, checked by transforming it back",
        source="(2.5)",
    ),
    Identity(
        "eq2.6",
        besseli(nu, y),
        Sum((y / 2) ** (2 * j + nu) / (factorial(j) * factorial(j + nu)), (j, 0, oo)),
        statement="The series of the modified Bessel function",
        source="(2.6)",
    ),
    Identity(
        "eq2.7",
        MODEL.density("time"),
        _f,
        statement="The defective density of T as a Bessel series",
        source="(2.7)",
        **_SERIES,
    ),
    Group(
        "s2-psi",
        [
            Identity("psi", MODEL.ruin_probability(), psi, given=NOTATION),
            Identity("R", MODEL.adjustment_coefficient(), R),
            Identity("g", MODEL.density("time", given_ruin=True), _f / psi, **_SERIES),
        ],
        statement="The probability of ruin, and the density given ruin as f / psi",
        source="Section 2",
    ),
    Identity(
        "eq2.8",
        MODEL.density("time", given_ruin=True),
        sqrt(1 + theta)
        * exp(-mu * x / (1 + theta))
        * exp(-lam * (2 + theta) * t)
        / t
        * _bessel_series,
        statement="The density of T given ruin",
        source="(2.8)",
        **_SERIES,
    ),
]
