"""Section 4, as far as the inversion of each term: claims that mix two exponentials."""

from typing import Any

import numpy as np
import sympy as sp
from sympy import Integral, Sum, binomial, exp, factorial, gamma, oo, rf

from ruin_sym.algebra.abstract import ClaimConvolution
from ruin_sym.distributions.abstract import specialise
from ruin_sym.papers.dickson2008.setting import (
    RANGES,
    after_first_fall,
    density_shares,
    i,
    in_rho,
    j,
    k,
    mixed_claims,
    mixed_model,
    q,
    rho,
    transform_shares,
)
from ruin_sym.papers.dickson2008.setting import r_index as r
from ruin_sym.papers.dickson2008.summation import MixedSeries
from ruin_sym.papers.nested import Function, Values
from ruin_sym.papers.sides import inverted
from ruin_sym.symbols import alpha, beta, c, lam, n, p, s, t, u, x, y
from ruin_sym.verification import Group, Identity

MODEL = mixed_model()
MEANS = (1 / alpha, 1 / beta)
IN_RHO = in_rho(mixed_claims())
TERMS: dict[str, Any] = {"at": [{n: 3, k: 1}, {n: 4, k: 2}], "over": RANGES, "points": 2}

eta0, kappa0 = lam / c * p / (rho + alpha), lam / c * q / (rho + beta)
a, b = alpha / (alpha + s), beta / (beta + s)
d = rf(k + 1, i) / rf(n + 1, i) * (beta - alpha) ** i / factorial(i)
eta_transform = eta0 / (alpha + s) / (1 - eta0 * a - kappa0 * b)


def e(shape: sp.Expr, rate: sp.Expr, x: sp.Expr) -> sp.Expr:
    return rate**shape * x ** (shape - 1) * exp(-rate * x) / factorial(shape - 1)


def kummer(y: sp.Expr) -> sp.Expr:
    return sp.hyper([k + 1], [n + 1], (beta - alpha) * y)


def A(y: sp.Expr) -> sp.Expr:
    return y**n * exp(-beta * y) / gamma(n + 1) * kummer(y)


def gamma_weight(n: sp.Expr, j: sp.Expr) -> sp.Expr:
    odds = alpha * p / (beta * q)
    return (
        q**n
        * (1 - alpha / beta) ** j
        * Sum(binomial(n, r) * rf(r, j) / factorial(j) * odds**r, (r, 0, n))
    )


u_inverse = (
    exp(-beta * u) * (alpha / beta) ** k * alpha * (beta * u) ** n / gamma(n + 1) * kummer(u)
)
constant = alpha ** (k + 1) * beta ** (n - k) * exp(-beta * u) / (gamma(k + 1) * gamma(n - k))


def eta_and_kappa(
    lam: float, c: float, p: float, alpha: float, beta: float
) -> tuple[Function, Function]:
    return density_shares(mixed_model(lam, c, p, alpha, beta), (alpha, beta))


def _joint_density(
    lam: float, c: float, p: float, alpha: float, beta: float, u: float, t: float, y: float
) -> Values:
    return inverted(mixed_model(lam, c, p, alpha, beta).density("time", "deficit"))(u, t, y)


def _eq11(
    lam: float, c: float, p: float, alpha: float, beta: float, u: float, t: float, y: float
) -> Values:
    eta, kappa = MixedSeries(t, lam, c, p, alpha, beta).at(u)
    return eta.density(t) * alpha * np.exp(-alpha * y) + kappa.density(t) * beta * np.exp(-beta * y)


def _renewal(
    lam: float, c: float, p: float, alpha: float, beta: float, u: float, t: float, y: float
) -> Values:
    eta, kappa = eta_and_kappa(lam, c, p, alpha, beta)

    def mixed(first: Values, second: Values, x: Values) -> Values:
        return first * alpha * np.exp(-alpha * x) + second * beta * np.exp(-beta * x)

    def v(x: Values, tau: Values) -> Values:
        return mixed(eta(0, tau), kappa(0, tau), x)

    after_eta, after_kappa = (after_first_fall(v, then, u, t) for then in (eta, kappa))
    return [
        mixed(after_eta, after_kappa, y) + v(u + y, t),
        after_eta + eta(0, t) * np.exp(-alpha * u),
        after_kappa + kappa(0, t) * np.exp(-beta * u),
    ]


def _at_zero(which: int) -> Any:
    return transform_shares(MODEL.gerber_shiu, MEANS)[which].subs({u: 0})


IDENTITIES = [
    Identity(
        "eq11",
        _joint_density,
        _eq11,
        over=RANGES,
        points=4,
        statement="w(u, y, t) in terms of eta and kappa",
        source="(11)",
    ),
    Group(
        "s4-transform0",
        [
            Identity("eta", lambda: _at_zero(0), eta0, **IN_RHO),
            Identity("kappa", lambda: _at_zero(1), kappa0, **IN_RHO),
        ],
        statement="the transforms of eta(0, t) and kappa(0, t)",
        source="Section 4",
    ),
    Identity(
        "s4-renewal",
        lambda lam, c, p, alpha, beta, u, t, y: [
            _joint_density(lam, c, p, alpha, beta, u, t, y),
            *(share(u, t) for share in eta_and_kappa(lam, c, p, alpha, beta)),
        ],
        _renewal,
        over=RANGES,
        points=2,
        digits=9,
        statement="the renewal equations of w, eta and kappa",
        source="Section 4",
    ),
    Group(
        "s4-double-transform",
        [
            Identity(
                "the equation",
                eta_transform,
                (eta0 * a + kappa0 * b) * eta_transform + eta0 / (alpha + s),
            ),
            Identity(
                "eta",
                lambda: transform_shares(MODEL.gerber_shiu_transform, MEANS)[0],
                [
                    eta_transform,
                    eta0 / (alpha + s) * Sum((eta0 * a + kappa0 * b) ** n, (n, 0, oo)),
                    Sum(
                        binomial(n, k) * (eta0 * a) ** (k + 1) * (kappa0 * b) ** (n - k),
                        (k, 0, n),
                        (n, 0, oo),
                    ) / alpha,
                ],
                **IN_RHO,
            ),
            Identity(
                "kappa, which the paper does not display",
                lambda: transform_shares(MODEL.gerber_shiu_transform, MEANS)[1],
                kappa0 / (beta + s) / (1 - eta0 * a - kappa0 * b),
                **IN_RHO,
            ),
        ],
        statement="the double transform of eta, and its expansion",
        source="Section 4",
    ),
    Group(
        "s4-u-inverse",
        [
            Identity(
                "the transform",
                a ** (k + 1) * b ** (n - k),
                Integral(exp(-s * u) * u_inverse, (u, 0, oo)),
                at=[{n: 3, k: 1}, {n: 2, k: 2}],
                over=RANGES,
                points=2,
                digits=12,
            ),
            Identity(
                "the integrals",
                u_inverse,
                [
                    Integral(
                        alpha ** (k + 1) * x**k * exp(-alpha * x) / gamma(k + 1)
                        * beta ** (n - k) * (u - x) ** (n - k - 1) * exp(-beta * (u - x))
                        / gamma(n - k),
                        (x, 0, u),
                    ),
                    constant * Integral(
                        x**k * exp(-(alpha - beta) * x) * (u - x) ** (n - k - 1), (x, 0, u)
                    ),
                    constant * Integral(
                        (u * t) ** k * exp(-(alpha - beta) * u * t)
                        * (u - u * t) ** (n - k - 1) * u,
                        (t, 0, 1),
                    ),
                ],
                **TERMS,
            ),
        ],
        statement="each term inverted in s",
        source="Section 4",
    ),
    Group(
        "s4-rho-inverse",
        [
            Identity(
                "the transform",
                eta0 ** (k + 1) * kappa0 ** (n - k),
                [
                    (lam / c) ** (n + 1)
                    * (p / (rho + alpha)) ** (k + 1) * (q / (rho + beta)) ** (n - k),
                    (lam / c) ** (n + 1) * p ** (k + 1) * q ** (n - k)
                    * Integral(exp(-rho * t) * A(t), (t, 0, oo)),
                ],
                **TERMS,
                digits=12,
            ),
            Identity(
                "the convolution",
                A(t),
                Integral(
                    x**k * exp(-alpha * x) / gamma(k + 1)
                    * (t - x) ** (n - k - 1) * exp(-beta * (t - x)) / gamma(n - k),
                    (x, 0, t),
                ),
                **TERMS,
            ),
        ],
        statement="each term inverted in rho",
        source="Section 4",
    ),
    Identity(
        "s4-gamma",
        lambda n: specialise(ClaimConvolution(n, x), mixed_claims()),
        Sum(gamma_weight(n, j) * e(n + j, beta, x), (j, 0, oo)),
        over={**RANGES, n: [1, 3, 6]},
        points=2,
        digits=20,
        statement="the n-fold convolution as a mixture of Erlangs",
        source="Section 4",
    ),
    Identity(
        "s4-d",
        kummer(y),
        Sum(d * y**i, (i, 0, oo)),
        **TERMS,
        statement="the power series of 1F1",
        source="Section 4",
    ),
]  # fmt: skip
