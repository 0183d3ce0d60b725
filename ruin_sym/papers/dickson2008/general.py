"""Sections 1 and 2: renewal equations and transforms for any claim law."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from ruin_sym import Classical, Erlang, Exponential, GeneralClaims, Mixture, SparreAndersen
from ruin_sym.algebra.abstract import ClaimDensity
from ruin_sym.papers.dickson2008.setting import (
    RANGES,
    after_first_fall,
    inverse_in_delta,
    mixed_claims,
    rho,
    rho_is_the_root,
    z,
)
from ruin_sym.papers.nested import Function, Values, integral, onwards
from ruin_sym.papers.sides import (
    ONE_RATE_LAWS,
    convolution_sum,
    inverted,
    poisson_weights,
    positive_roots,
)
from ruin_sym.symbols import c, delta, lam, r, s, t, u, y
from ruin_sym.verification import Identity

LAWS = [Erlang(2, "1.7"), mixed_claims(0.35, 0.8, 1.7)]
ANY_CLAIMS = Classical(GeneralClaims(), arrival_rate=lam, premium_rate=c)


class Laws:
    """The functions of Section 1, from the package, with the paper's order of arguments."""

    def __init__(self, model: Any) -> None:
        self._model = model

    def W(self, u: Values, y: Values, t: Values) -> Values:
        return inverted(self._model.cdf("time", "deficit"))(u, t, y)

    def w(self, u: Values, y: Values, t: Values) -> Values:
        return inverted(self._model.density("time", "deficit"))(u, t, y)

    def dW(self, u: Values, y: Values, t: Values) -> Values:
        return inverted(self._model.cdf("time", "deficit").diff("t"))(u, t, y)

    def time(self, u: Values, t: Values) -> Values:
        return inverted(self._model.density("time"))(u, t)

    def survival(self, u: Values, t: Values) -> Values:
        return 1 - inverted(self._model.cdf("time"))(u, t)

    def fall(self, x: Values, tau: Values) -> Values:
        return self.w(0, x, tau)


Side = Callable[[Laws, float, float, float], Values]


def _renewal(id: str, lhs: Side, rhs: Side, corrected: Side | None = None, **rest: Any) -> Identity:
    """Tried with Poisson arrivals and with Erlang(2) waits, for which the paper also claims it."""

    def of_point(side: Side) -> Function:
        def value(
            claims: Any, wait_stages: int, lam: float, c: float, u: float, y: float, t: float
        ) -> Values:
            waits = Erlang(wait_stages, wait_stages * lam)
            return side(Laws(SparreAndersen(claims, waits=waits, premium_rate=c)), u, y, t)

        return value

    return Identity(
        id,
        of_point(lhs),
        of_point(rhs),
        corrected=corrected and of_point(corrected),
        claims=LAWS,
        over={**RANGES, "wait_stages": [1, 2]},
        points=1,
        digits=9,
        **{"source": "Section 1", **rest},
    )


def _bare(x: Values, tau: Values) -> Values:
    return 1


def _cdf_equation(f: Laws, fall: Function, u: float, y: float, t: float) -> Values:
    at_once = integral(lambda tau: integral(lambda x: f.fall(x, tau), u, u + y, nodes=10), 0, t)
    return after_first_fall(fall, lambda u, t: f.W(u, y, t), u, t) + at_once


def _aggregate_claims(claims: Any, lam: float, t: float) -> Function:
    """g(x, t) as a function of x."""
    density = convolution_sum(claims, poisson_weights(lam * t, 30))
    return lambda x: np.exp(-lam * t) * density(x)


def _eq3(claims: Any, lam: float, c: float, t: float, z: float) -> Values:
    def A(x: Values) -> Values:
        return x * np.exp(-z * x) * np.cos(x / 3)

    g = _aggregate_claims(claims, lam, t)
    return c * np.exp(-lam * t) * A(c * t) + integral(
        lambda x: x / t * g(c * t - x) * A(x), 0, c * t
    )


def _eq3_by_inversion(claims: Any, lam: float, c: float, t: float, z: float) -> Values:
    def transform_of_A(rho: Any) -> Any:
        return 9 * (9 * (rho + z) ** 2 - 1) / (9 * (rho + z) ** 2 + 1) ** 2

    return inverse_in_delta(transform_of_A, claims, lam, c, t)


def _joint_density(claims: Any, lam: float, c: float, u: float, t: float, y: Values) -> Values:
    return Laws(Classical(claims, arrival_rate=lam, premium_rate=c)).w(u, y, t)


def _fitted(form: Callable[[Any, Values], list[Values]]) -> Function:
    """A claim about the form in y: fit its n weights at n deficits, and predict another."""

    def value(claims: Any, lam: float, c: float, u: float, t: float, y: float) -> Values:
        fitted_at = np.linspace(0, 2.5, len(form(claims, y)))
        known = _joint_density(claims, lam, c, u, t, fitted_at)
        return np.linalg.solve(np.transpose(form(claims, fitted_at)), known) @ form(claims, y)

    return value


def _exponentials(claims: Any, y: Values) -> list[Values]:
    rates = [float(law.rate) for law in claims.components]
    return [rate * np.exp(-rate * y) for rate in rates]


def _shifted_erlangs(claims: Any, y: Values) -> list[Values]:
    n, beta = len(claims.weights), float(claims.components[0].rate)
    q = dict(enumerate(map(float, claims.weights), start=1))

    def erlang(shape: int) -> Values:
        return beta**shape * y ** (shape - 1) * np.exp(-beta * y) / math.factorial(shape - 1)

    return [sum(q[k] * erlang(k - n + i) for k in range(n + 1 - i, n + 1)) for i in range(1, n + 1)]


def _erlang_mixture(rate: str, weights: list[str]) -> Mixture:
    return Mixture([Erlang(shape + 1, rate) for shape in range(len(weights))], weights)


LOST_LETTER = "the witness reads the bare bracket as 1"

IDENTITIES = [
    _renewal(
        "s1-W",
        Laws.W,
        lambda f, u, y, t: _cdf_equation(f, _bare, u, y, t),
        lambda f, u, y, t: _cdf_equation(f, f.fall, u, y, t),
        correction=f"the bare (0, x, tau) in the first integrand is w(0, x, tau); {LOST_LETTER}",
        statement="the renewal equation of W(u, y, t)",
    ),
    _renewal(
        "s1-dW",
        Laws.dW,
        lambda f, u, y, t: (
            after_first_fall(f.fall, lambda u, t: f.dW(u, y, t), u, t)
            + integral(lambda x: f.fall(x, t), u, u + y)
        ),
        statement="the renewal equation of dW/dt",
    ),
    _renewal(
        "eq1",
        Laws.w,
        lambda f, u, y, t: (
            after_first_fall(f.fall, lambda u, t: f.w(u, y, t), u, t) + f.w(0, u + y, t)
        ),
        statement="the renewal equation of w(u, y, t)",
        source="(1)",
    ),
    _renewal(
        "s1-survival",
        lambda f, u, y, t: f.survival(u, t),
        lambda f, u, y, t: after_first_fall(_bare, f.survival, u, t) + f.survival(0, t),
        lambda f, u, y, t: after_first_fall(f.fall, f.survival, u, t) + f.survival(0, t),
        correction=f"the bare (0, y, tau) in the integrand is w(0, y, tau); {LOST_LETTER}",
        statement="the renewal equation of the survival probability",
    ),
    _renewal(
        "s1-w-a",
        lambda f, u, y, t: -f.time(u, t),
        lambda f, u, y, t: (
            integral(lambda y: f.fall(y, t), 0, u)
            - after_first_fall(f.fall, f.time, u, t)
            - f.time(0, t)
        ),
        statement="that equation differentiated in t",
    ),
    _renewal(
        "s1-w-b",
        lambda f, u, y, t: f.time(u, t),
        lambda f, u, y, t: (
            after_first_fall(f.fall, f.time, u, t)
            + integral(lambda y: f.fall(y, t), *onwards(u, 0.8))
        ),
        statement="the renewal equation of w(u, t)",
    ),
    Identity(
        "s2-lundberg",
        ANY_CLAIMS.rho().subs({r: 1}),
        lambda claims, lam, c, delta: positive_roots(lam + delta - c * s - lam * claims.laplace(s)),
        claims=LAWS,
        over=RANGES,
        digits=12,
        statement="rho is the one positive root of Lundberg's equation",
        source="Section 2",
    ),
    Identity(
        "eq2",
        ANY_CLAIMS.gerber_shiu(penalty=sp.exp(-z * y)).subs({u: 0, r: 1}),
        lam
        / c
        * sp.Integral(
            sp.exp(-rho * t) * sp.Integral(sp.exp(-z * (y - t)) * ClaimDensity(y), (y, t, sp.oo)),
            (t, 0, sp.oo),
        ),
        given=[rho_is_the_root(GeneralClaims())],
        claims=LAWS,
        over={**RANGES, delta: (0, 10)},
        points=1,
        digits=10,
        statement="the double transform of w(0, y, t), with z for the paper's s",
        source="(2)",
    ),
    Identity(
        "eq3",
        _eq3_by_inversion,
        _eq3,
        claims=ONE_RATE_LAWS,
        over={**RANGES, t: (0.6, 2)},
        points=3,
        statement="a transform in rho inverted in delta, tried on A(x) = x exp(-z x) cos(x/3)",
        source="(3)",
    ),
    Identity(
        "eq4",
        _joint_density,
        _fitted(_exponentials),
        claims=[
            Mixture([Exponential(rate) for rate in ("1.1", "1.9", "3.2")], weights)
            for weights in (["0.9", "-0.3", "0.4"], ["0.2", "0.5", "0.3"])
        ],
        over=RANGES,
        points=2,
        digits=9,
        statement="for mixed exponential claims, w(u, y, t) mixes the same exponentials in y",
        source="(4)",
    ),
    Identity(
        "eq5",
        _joint_density,
        _fitted(_shifted_erlangs),
        claims=[
            _erlang_mixture("1.7", ["0.5", "0.3", "0.2"]),
            _erlang_mixture("2.6", ["0.1", "0.4", "0.2", "0.3"]),
        ],
        over=RANGES,
        points=2,
        digits=9,
        statement="the form in y of w(u, y, t) for a mixture of Erlangs with one rate",
        source="(5)",
    ),
]
