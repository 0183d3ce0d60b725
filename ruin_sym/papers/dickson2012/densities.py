"""Sections 3 and 4: the joint density of the time of ruin and the claim count."""

import sympy as sp
from sympy import Integral, Sum, exp, factorial, oo

from ruin_sym.papers.dickson2012.notation import (
    ERLANGS,
    GENERAL,
    NUMERIC,
    RANGES,
    F_bar,
    convolution,
    for_counts,
    j,
    poisson,
    tau,
)
from ruin_sym.symbols import c, lam, n, t, u, x, y
from ruin_sym.verification import Group, Identity

_JOINT, _COUNT, _TIME = (
    GENERAL.density(*names) for names in (["time", "count"], ["count"], ["time"])
)


def _first_claim(start: sp.Expr, time: sp.Expr) -> sp.Expr:
    """w_1(u, t)."""
    return lam * exp(-lam * time) * F_bar(start + c * time)


def _later_claim(count: sp.Expr, time: sp.Expr) -> sp.Expr:
    """w_m(0, t) for m >= 2, by (5)."""
    inner = y / (c * time) * convolution(count - 1, c * time - y) * F_bar(y)
    weight = exp(-lam * time) * lam**count * time ** (count - 1) / factorial(count - 1)
    return weight * Integral(inner, (y, 0, c * time))


def _from_zero(count: int, time: sp.Expr) -> sp.Expr:
    return _first_claim(0, time) if count == 1 else _later_claim(count, time)


def _at_zero_level(count: sp.Expr, time: sp.Expr) -> sp.Expr:
    """The density of `count` claims by `time` that leave a surplus of 0."""
    return poisson(count, time) * convolution(count, u + c * time)


def _ignoring_earlier_ruin(count: sp.Expr) -> sp.Expr:
    """The first term of (8)."""
    inner = convolution(count, u + c * t - x) * lam * F_bar(x)
    return poisson(count, t) * Integral(inner, (x, 0, u + c * t))


def _eq8(n: int) -> sp.Expr:
    """w_n(u, t); the paper's index is one less."""
    earlier = (
        Integral(_at_zero_level(k, tau) * _from_zero(n - k, t - tau), (tau, 0, t))
        for k in range(1, n)
    )
    return _ignoring_earlier_ruin(n - 1) - c * sp.Add(*earlier)


def _eq10(n: int) -> sp.Expr:
    """p_n(u); the paper's index is one less."""
    earlier = (
        Integral(_from_zero(n - k, t), (t, 0, oo)) * Integral(_at_zero_level(k, tau), (tau, 0, oo))
        for k in range(1, n)
    )
    return Integral(_ignoring_earlier_ruin(n - 1), (t, 0, oo)) - c * sp.Add(*earlier)


def _w0(time: sp.Expr) -> sp.Expr:
    return _first_claim(0, time) + Sum(_later_claim(j, time), (j, 2, oo))


def _g(amount: sp.Expr, time: sp.Expr) -> sp.Expr:
    """The density of the claims paid by `time`, without its atom at 0."""
    return Sum(poisson(j, time) * convolution(j, amount), (j, 1, oo))


_h = _at_zero_level(1, tau)

IDENTITIES = [
    Identity(
        "eq4",
        _JOINT.subs({u: 0, n: 1}),
        _first_claim(0, t),
        statement="Ruin at the first claim, from zero surplus",
        source="(4)",
        **NUMERIC,
    ),
    Identity(
        "eq5",
        _JOINT.subs({u: 0}),
        _later_claim(n, t),
        statement="Ruin at a later claim, from zero surplus",
        source="(5)",
        **for_counts(2, 3, 5),
    ),
    Identity(
        "s3-w0",
        _TIME.subs({u: 0}),
        _w0(t),
        statement="The density of the time of ruin from zero surplus",
        source="Section 3",
        **{**NUMERIC, "claims": ERLANGS},
    ),
    Identity(
        "eq6",
        _COUNT.subs({u: 0, n: 1}),
        Integral(_first_claim(0, t), (t, 0, oo)),
        statement="p_1(0)",
        source="(6)",
        **NUMERIC,
    ),
    Identity(
        "eq7",
        _COUNT.subs({u: 0}),
        Integral(_later_claim(n, t), (t, 0, oo)),
        statement="p_m(0) for m >= 2",
        source="(7)",
        **{**for_counts(2, 3), "digits": 8},
    ),
    Identity(
        "s4-w1",
        _JOINT.subs({n: 1}),
        _first_claim(u, t),
        statement="Ruin at the first claim",
        source="Section 4",
        **NUMERIC,
    ),
    Identity(
        "eq8",
        _JOINT,
        _eq8,
        statement="The joint density of count and time, from that at zero surplus",
        source="(8)",
        **for_counts(2, 3, 4),
    ),
    Identity(
        "s4-w",
        _TIME,
        _first_claim(u, t)
        + lam * Integral(_g(u + c * t - x, t) * F_bar(x), (x, 0, u + c * t))
        - c * Integral(_g(u + c * tau, tau) * _w0(t - tau), (tau, 0, t)),
        claims=ERLANGS,
        over={**RANGES, t: (0.3, 1.5)},
        digits=8,
        points=1,
        statement="The density of the time of ruin, with g the density of the claims paid",
        source="Section 4",
    ),
    Identity(
        "eq9",
        _COUNT.subs({n: 1}),
        Integral(_first_claim(u, t), (t, 0, oo)),
        statement="p_1(u)",
        source="(9)",
        **NUMERIC,
    ),
    Group(
        "eq10",
        [
            Identity("the result", _COUNT, _eq10, **{**for_counts(3), "digits": 8}),
            Identity(
                "the earlier forms of its summand for p_2",
                Integral(_first_claim(0, t), (t, 0, oo)) * Integral(_h, (tau, 0, oo)),
                [
                    Integral(_h * _first_claim(0, t - tau), (tau, 0, t), (t, 0, oo)),
                    Integral(_h * _first_claim(0, t - tau), (t, tau, oo), (tau, 0, oo)),
                    Integral(_h * Integral(_first_claim(0, t - tau), (t, tau, oo)), (tau, 0, oo)),
                ],
                claims=ERLANGS[0],
                over=RANGES,
                digits=6,
                points=1,
            ),
        ],
        statement="The law of the claim count, from that at zero surplus",
        source="(10)",
    ),
]
