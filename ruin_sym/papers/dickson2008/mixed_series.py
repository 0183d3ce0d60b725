"""Section 4, from the inversion in delta to the series for H and K."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp
from scipy.special import binom, factorial, gamma, gammainc, hyp1f1, poch

from ruin_sym.papers.dickson2008 import mixed
from ruin_sym.papers.dickson2008.setting import (
    RANGES,
    density_shares,
    i,
    inverse_in_delta,
    j,
    k,
    m,
    mixed_claims,
    mixed_model,
    integrated_shares,
)
from ruin_sym.papers.dickson2008.summation import MixedSeries
from ruin_sym.papers.nested import Function, Values, integral, series
from ruin_sym.papers.sides import inverted
from ruin_sym.symbols import alpha, beta, c, lam, n, t, u
from ruin_sym.verification import Group, Identity, NotCheckable

# The triple series are cut where, at these short times, the rest is below 1e-12 of the sum.
TERMS: dict[str, Any] = mixed.TERMS | {"over": {**RANGES, t: (0.5, 1.4)}}
_LAST_M, _LAST_J, _LAST_I = 11, 22, 22


def _e(shape: Values, rate: float, x: Values) -> Values:
    return rate**shape * x ** (shape - 1) * np.exp(-rate * x) / gamma(shape)


class Term:
    """The expressions that the paper gives for the term (n, k), as they are written."""

    def __init__(
        self, lam: float, c: float, p: float, alpha: float, beta: float, n: int, k: int
    ) -> None:
        self.lam, self.c, self.p, self.alpha, self.beta = lam, c, p, alpha, beta
        self.n, self.k, self.q, self.L = n, k, 1 - p, lam + c * beta

    def A(self, y: Values) -> Values:
        kummer = hyp1f1(self.k + 1, self.n + 1, (self.beta - self.alpha) * y)
        return y**self.n * np.exp(-self.beta * y) / gamma(self.n + 1) * kummer

    def g(self, x: Values, t: Values) -> Values:
        """From the number of claims of each kind, so without the weights gamma."""

        def convolution(m: Values, r: Values) -> Values:
            kummer = hyp1f1(r, m, (self.beta - self.alpha) * x)
            chance = binom(m, r) * self.p**r * self.q ** (m - r)
            return chance * (self.alpha / self.beta) ** r * _e(m, self.beta, x) * kummer

        def with_count(m: Values) -> Values:
            chance = np.exp(-self.lam * t) * (self.lam * t) ** m / factorial(m)
            return chance * series(lambda r: convolution(m, r), 0, _LAST_M)

        return series(with_count, 1, _LAST_M)

    def integral(self, t: Values) -> Values:
        """I_{n,k}(t)."""
        ct = self.c * t
        return integral(lambda y: y / t * self.g(ct - y, t) * self.A(y), 0, ct, nodes=14)

    def delta_inverse(self, t: float) -> Values:
        n, k, lam, c = self.n, self.k, self.lam, self.c
        front = (lam / c) ** (n + 1) * self.p ** (k + 1) * self.q ** (n - k)
        return front * (c * np.exp(-lam * t) * self.A(c * t) + self.integral(t))

    def by_inversion(self, t: float) -> Values:
        def product(rho: Any) -> Any:
            eta = self.lam / self.c * self.p / (rho + self.alpha)
            kappa = self.lam / self.c * self.q / (rho + self.beta)
            return eta ** (self.k + 1) * kappa ** (self.n - self.k)

        claims = mixed_claims(self.p, self.alpha, self.beta)
        return inverse_in_delta(product, claims, self.lam, self.c, t)

    def _gamma(self, m: Values, j: Values) -> Values:
        odds = self.alpha * self.p / (self.beta * self.q)
        total = series(lambda r: binom(m, r) * poch(r, j) / factorial(j) * odds**r, 0, _LAST_M)
        return self.q**m * (1 - self.alpha / self.beta) ** j * total

    def _d(self, i: Values) -> Values:
        ratio = poch(self.k + 1, i) / poch(self.n + 1, i)
        return ratio * (self.beta - self.alpha) ** i / factorial(i)

    def _triple(self, rest: Function) -> Values:
        """The sum over m, j and i of gamma_{m,j} d_{n,k,i} rest(m, j, i) / m!."""

        def over_i(m: Values, j: Values) -> Values:
            return self._gamma(m, j) * series(lambda i: self._d(i) * rest(m, j, i), 0, _LAST_I)

        return series(
            lambda m: series(lambda j: over_i(m, j), 0, _LAST_J) / factorial(m), 1, _LAST_M
        )

    def line(self, number: int, t: float, rate_in_line_5: float | None = None) -> Values:
        """One of the seven successive expressions for I_{n,k}(t)."""
        lam, c, beta, n, L = self.lam, self.c, self.beta, self.n, self.L
        ct, decay = c * t, np.exp(-L * t)

        def line_1(m: Values, j: Values, i: Values) -> Values:
            def integrand(y: Values) -> Values:
                return (
                    _e(m + j, beta, ct - y) * y / t * y**n * np.exp(-beta * y) / factorial(n) * y**i
                )

            return np.exp(-lam * t) * (lam * t) ** m * integral(integrand, 0, ct)

        def line_2(m: Values, j: Values, i: Values) -> Values:
            def integrand(y: Values) -> Values:
                erlang = beta ** (m + j) * (ct - y) ** (m + j - 1) / gamma(m + j)
                return erlang * y ** (n + i + 1) / factorial(n)

            return decay * lam**m * t ** (m - 1) * integral(integrand, 0, ct)

        def constants(m: Values, j: Values) -> Values:
            return decay * lam**m * t ** (m - 1) * beta ** (m + j) / gamma(m + j) / factorial(n)

        def line_3(m: Values, j: Values, i: Values) -> Values:
            return constants(m, j) * integral(
                lambda y: (ct - y) ** (m + j - 1) * y ** (n + i + 1), 0, ct
            )

        def line_4(m: Values, j: Values, i: Values) -> Values:
            euler = gamma(m + j) * gamma(n + i + 2) / gamma(m + j + n + i + 2)
            return constants(m, j) * ct ** (m + j + n + i + 1) * euler

        def powers(m: Values, j: Values, i: Values) -> Values:
            front = c ** (n + 1) / factorial(n)
            return front * lam**m * (beta * c) ** (m + j) * c**i / poch(n + i + 2, m + j)

        def line_5(m: Values, j: Values, i: Values) -> Values:
            return powers(m, j, i) * np.exp(-(rate_in_line_5 or L) * t) * t ** (2 * m + j + n + i)

        def line_6(m: Values, j: Values, i: Values) -> Values:
            M = 2 * m + j + n + i + 1
            return powers(m, j, i) * gamma(M) / L**M * _e(M, L, t)

        def line_7(m: Values, j: Values, i: Values) -> Values:
            M = 2 * m + j + n + i + 1
            return self._ratios(m, j, i) * gamma(M) / factorial(n) * _e(M, L, t)

        return self._triple((line_1, line_2, line_3, line_4, line_5, line_6, line_7)[number - 1])

    def _ratios(self, m: Values, j: Values, i: Values) -> Values:
        c, n, L = self.c, self.n, self.L
        powers = (c / L) ** (n + 1) * (self.lam / L) ** m * (c * self.beta / L) ** (m + j)
        return powers * (c / L) ** i / poch(n + i + 2, m + j)

    def in_erlangs(self, erlang: Function) -> Values:
        """(12) if `erlang` gives the density by its shape, and (14) if the distribution function."""
        n = self.n

        def rest(m: Values, j: Values, i: Values) -> Values:
            rising = poch(n + 1, 2 * m) * poch(2 * m + n + 1, j) * poch(2 * m + j + n + 1, i)
            return self._ratios(m, j, i) * rising * erlang(2 * m + j + n + i + 1)

        return self._triple(rest)


def _of_term(side: Callable[[Term, float], Values]) -> Function:
    return lambda lam, c, p, alpha, beta, n, k, t: side(Term(lam, c, p, alpha, beta, n, k), t)


def _line(number: int) -> Function:
    return _of_term(lambda term, t: term.line(number, t))


def _final(
    id: str, package: Callable[..., Values], paper: Callable[..., Values], statement: str
) -> Identity:
    """`package` is given the model, and `paper` the summed series for eta and kappa."""
    return Identity(
        id,
        lambda lam, c, p, alpha, beta, u, t, y: package(
            mixed_model(lam, c, p, alpha, beta), alpha, beta, u, t, y
        ),
        lambda lam, c, p, alpha, beta, u, t, y: paper(
            *MixedSeries(t, lam, c, p, alpha, beta).at(u), alpha, beta, t, y
        ),
        over={**RANGES, u: (0.3, 15), t: (0.5, 20)},
        points=4,
        digits=9,
        statement=statement,
        source="Section 4",
    )


_I = _of_term(Term.integral)
_L, _tau = lam + c * beta, sp.Symbol("tau", positive=True)
_G = sp.gamma
_rising = sp.rf(2 * m + j + n + 1, i) * sp.rf(2 * m + n + 1, j) * sp.rf(n + 1, 2 * m)
_three_ratios = [
    _G(2 * m + j + n + i + 1) / _G(2 * m + j + n + 1),
    _G(2 * m + j + n + 1) / _G(2 * m + n + 1),
    _G(2 * m + n + 1) / _G(n + 1),
]

IDENTITIES = [
    Identity(
        "s4-delta-inverse",
        _of_term(Term.by_inversion),
        _of_term(Term.delta_inverse),
        **TERMS,
        statement="each term inverted in delta",
        source="Section 4",
    ),
    Group(
        "s4-chain",
        [
            Identity(
                "lines 1 to 4 and 6", _I, [_line(number) for number in (1, 2, 3, 4, 6)], **TERMS
            ),
            Identity(
                "line 5",
                _I,
                _of_term(lambda term, t: term.line(5, t, term.lam + term.beta * term.beta)),
                corrected=_line(5),
                correction="in line 5 the exponential is exp(-(lambda + beta c) t), "
                "not exp(-(lambda + beta beta) t)",
                **TERMS,
            ),
            NotCheckable(
                "line 7 as transcribed",
                "its Erlang density has one argument; e(2m + j + n + i + 1, lambda + c beta; t) is meant",
            ),
            Identity("line 7 completed", _I, _line(7), **TERMS),
        ],
        statement="seven successive expressions for the integral I(t)",
        source="Section 4",
    ),
    Identity(
        "s4-gamma-ratio",
        _G(2 * m + j + n + i + 1) / sp.factorial(n),
        [sp.Mul(*_three_ratios) * _three_ratios[-1], _rising],
        corrected=[sp.Mul(*_three_ratios), _rising],
        correction="in the middle member Gamma(2m + n + 1) / Gamma(n + 1) appears once, not twice",
        over=dict.fromkeys((j, n, i), (1, 6)) | {m: [1, 2]},
        statement="a ratio of gamma functions in Pochhammer symbols",
        source="Section 4",
    ),
    Identity(
        "eq12",
        _I,
        _of_term(lambda term, t: term.in_erlangs(lambda M: _e(M, term.L, t))),
        **TERMS,
        statement="I(t) as a series of Erlang densities",
        source="(12)",
    ),
    Identity(
        "eq13",
        sp.Integral(c * sp.exp(-lam * _tau) * mixed.A(c * _tau), (_tau, 0, t)),
        c ** (n + 1)
        / (sp.factorial(n) * _L ** (n + 1))
        * sp.Sum(
            sp.rf(k + 1, j)
            / sp.rf(n + 1, j)
            * ((beta - alpha) * c) ** j
            / (sp.factorial(j) * _L**j)
            * sp.lowergamma(n + j + 1, _L * t),
            (j, 0, sp.oo),
        ),
        **mixed.TERMS,
        digits=20,
        statement="the first part of zeta, with Gamma(N) E(N, Lt) read as the incomplete gamma function",
        source="(13)",
    ),
    Identity(
        "eq14",
        _of_term(lambda term, t: integral(term.integral, 0, t, nodes=12)),
        _of_term(lambda term, t: term.in_erlangs(lambda M: gammainc(M, term.L * t))),
        **TERMS,
        statement="the integral of I(t) as a series",
        source="(14)",
    ),
    _final(
        "s4-H",
        lambda model, alpha, beta, u, t, y: integrated_shares(model, alpha, beta, u, t)[0],
        lambda eta, kappa, alpha, beta, t, y: eta.cdf(t),
        "the series for H(u, t)",
    ),
    _final(
        "s4-K",
        lambda model, alpha, beta, u, t, y: integrated_shares(model, alpha, beta, u, t)[1],
        lambda eta, kappa, alpha, beta, t, y: kappa.cdf(t),
        "the series for K(u, t)",
    ),
    _final(
        "s4-psi",
        lambda model, alpha, beta, u, t, y: [
            inverted(model.cdf("time"))(u, t),
            inverted(model.cdf("time", "deficit"))(u, t, y),
        ],
        lambda eta, kappa, alpha, beta, t, y: [
            eta.cdf(t) + kappa.cdf(t),
            -eta.cdf(t) * np.expm1(-alpha * y) - kappa.cdf(t) * np.expm1(-beta * y),
        ],
        "psi(u, t) and W(u, y, t) from H and K",
    ),
    _final(
        "s4-densities",
        lambda model, alpha, beta, u, t, y: [
            share(u, t) for share in density_shares(model, (alpha, beta))
        ],
        lambda eta, kappa, alpha, beta, t, y: [eta.density(t), kappa.density(t)],
        "the series for eta and kappa, which the paper does not display",
    ),
]
