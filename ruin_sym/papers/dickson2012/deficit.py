"""Section 7: adding the deficit and the surplus before ruin."""

from typing import Any

import sympy as sp
from sympy import Integral, Min, Sum, exp, factorial

import ruin_sym as rs
from ruin_sym.papers.dickson2012.notation import (
    GENERAL,
    NUMERIC,
    F_bar,
    convolution,
    f,
    for_counts,
    j,
    poisson,
    tau,
    z,
)
from ruin_sym.symbols import c, lam, n, t, u, x, y
from ruin_sym.verification import Group, Identity

_WITH_DEFICIT = GENERAL.density("time", "count", "deficit")
_FIRST_CLAIM = GENERAL.cdf("time", "count", "surplus").subs({n: 1})


def _surviving(
    claims: rs.Distribution, n: int, lam: float, c: float, u: float, t: float, x: float
) -> float:
    """d_n(u, t, x): from there, the next claim ruins at the rate lambda P(claim > x)."""
    model = rs.Classical(claims, arrival_rate=lam, premium_rate=c)
    ruined = model.density("time", "count", "surplus")(u=u, t=t, n=n + 1, x=x)
    return ruined / (lam * float(claims.survival(x)))


def _d_from_zero(count: sp.Expr, time: sp.Expr) -> sp.Expr:
    return x / (c * time) * poisson(count, time) * convolution(count, c * time - x)


def _d(count: sp.Expr, poisson_time: sp.Expr) -> sp.Expr:
    """d_n(u, t, x), with the Poisson factors of its integral taken at `poisson_time`."""
    integrand = poisson(j, poisson_time) * convolution(j, u + c * tau)
    earlier = Integral(integrand * _d_from_zero(count - j, t - tau), (tau, 0, t - x / c))
    direct = exp(-lam * t) * (lam * (t - x / c)) ** count / factorial(count)
    after_ruin = c * Sum(earlier, (j, 1, count - 1)) + direct * convolution(count, u + c * t - x)
    return poisson(count, t) * convolution(count, u + c * t - x) - sp.Piecewise(
        (after_ruin, t > x / c), (0, True)
    )


def _first_claim(start: sp.Expr, ruin_rate: sp.Expr) -> sp.Expr:
    """P(ruin at the first claim, T <= t, X <= x) if the surplus is start + c tau until then."""
    return Integral(lam * exp(-lam * tau) * ruin_rate, (tau, 0, Min(t, (x - start) / c)))


def _w_from_zero(count: int, time: sp.Expr) -> sp.Expr:
    if count == 1:
        return lam * exp(-lam * time) * f(c * time + y)
    return lam * Integral(_d_from_zero(count - 1, time) * f(x + y), (x, 0, c * time))


def _w(n: int) -> sp.Expr:
    inner = poisson(n - 1, t) * convolution(n - 1, u + c * t - x) * f(x + y)
    earlier = (
        Integral(
            poisson(k, tau) * convolution(k, u + c * tau) * _w_from_zero(n - k, t - tau),
            (tau, 0, t),
        )
        for k in range(1, n)
    )
    return lam * Integral(inner, (x, 0, u + c * t)) - c * sp.Add(*earlier)


# d_n changes form at x = c t, so both sides of that line are tried.
_EITHER_SIDE: dict[str, Any] = {
    "at": [{x: "0.7", t: "1.4"}, {x: "3.1", t: "0.8", u: "2.3"}],
    "given": x < u + c * t,
}

IDENTITIES = [
    Group(
        "s7-dn-0",
        [
            Identity(
                "n >= 1",
                lambda claims, n, lam, c, t, x: _surviving(claims, n, lam, c, 0, t, x),
                _d_from_zero(n, t),
                given=x < c * t,
                **for_counts(1, 2, 3),
            ),
            Identity(
                "the point mass",
                _FIRST_CLAIM.subs({u: 0}),
                _first_claim(0, F_bar(c * tau)),
                **NUMERIC,
            ),
        ],
        statement="The law of the surplus with n claims and no ruin, from zero surplus",
        source="Section 7",
    ),
    Identity(
        "s7-d0",
        _FIRST_CLAIM,
        _first_claim(0, F_bar(c * tau)),
        corrected=_first_claim(u, F_bar(u + c * tau)),
        correction="with no claim, the mass exp(-lambda t) is at x = u + c t, not at x = c t",
        given=x > u,
        statement="The surplus with no claim, seen through the law of ruin at the first claim",
        source="Section 7",
        **NUMERIC,
    ),
    Identity(
        "s7-dn",
        _surviving,
        _d(n, t),
        corrected=_d(n, tau),
        correction="inside the integral both Poisson factors are taken at time s, not t",
        statement="The density of the surplus with n claims and no ruin",
        source="Section 7",
        **_EITHER_SIDE,
        **for_counts(1, 2, 3),
    ),
    Identity(
        "s7-w1-y0",
        _WITH_DEFICIT.subs({u: 0, n: 1}),
        _w_from_zero(1, t),
        statement="Time and deficit for ruin at the first claim, from zero surplus",
        source="Section 7",
        **NUMERIC,
    ),
    Identity(
        "s7-wn-y0",
        _WITH_DEFICIT.subs({u: 0}),
        lambda n: _w_from_zero(n, t),
        statement="The same for a later claim",
        source="Section 7",
        **for_counts(2, 3, 4),
    ),
    Identity(
        "s7-w1-y",
        _WITH_DEFICIT.subs({n: 1}),
        lam * exp(-lam * t) * f(u + c * t + y),
        statement="Time and deficit for ruin at the first claim",
        source="Section 7",
        **NUMERIC,
    ),
    Identity(
        "s7-wn-y",
        _WITH_DEFICIT,
        _w,
        statement="The same for a later claim",
        source="Section 7",
        **for_counts(2, 3, 4),
    ),
    Identity(
        "s7-w1-xy",
        GENERAL.cdf("time", "count", "surplus", "deficit").subs({n: 1}),
        _first_claim(u, Integral(f(u + c * tau + z), (z, 0, y))),
        given=x > u,
        statement="Ruin at the first claim has the surplus u + c t; compared after integrating",
        source="Section 7",
        **NUMERIC,
    ),
    Identity(
        "s7-wn-xy",
        GENERAL.density("time", "count", "surplus", "deficit"),
        lam * _d(n - 1, tau) * f(x + y),
        statement="The joint density of all four, with the corrected d_n",
        source="Section 7",
        **_EITHER_SIDE,
        **for_counts(2, 4),
    ),
]
