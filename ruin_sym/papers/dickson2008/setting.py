"""The paper's notation, the ranges of the test points, and the package's side of its results."""

from collections.abc import Callable
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from ruin_sym import Classical, Erlang, Exponential, Mixture
from ruin_sym.papers.nested import Function, Values, integral
from ruin_sym.papers.sides import inverted
from ruin_sym.symbols import alpha, beta, c, delta, lam, p, r, s, t, u, x, y

rho, z = sp.symbols("rho z", positive=True)
i, j, k, m = sp.symbols("i j k m", integer=True, nonnegative=True)
r_index = sp.Symbol("r", integer=True, nonnegative=True)  # the paper sums over r
q = 1 - p

# Net profit holds throughout, for every claim law that is tried.
RANGES = {
    lam: (0.6, 1.1), c: (1.5, 1.9), beta: (1.6, 2.2), alpha: (0.7, 1.2), p: (0.2, 0.6),
    u: (0.4, 3), t: (0.6, 2.5), x: (0.2, 3), y: (0.2, 2), s: (0.3, 2), z: (0.3, 2),
    rho: (0.3, 2), delta: (0.1, 2),
}  # fmt: skip


def erlang_model(lam: Any = lam, c: Any = c, beta: Any = beta) -> Classical:
    return Classical(Erlang(2, beta), arrival_rate=lam, premium_rate=c)


def mixed_claims(p: Any = p, alpha: Any = alpha, beta: Any = beta) -> Mixture:
    return Mixture([Exponential(alpha), Exponential(beta)], [p, 1 - p])


def mixed_model(
    lam: Any = lam, c: Any = c, p: Any = p, alpha: Any = alpha, beta: Any = beta
) -> Classical:
    return Classical(mixed_claims(p, alpha, beta), arrival_rate=lam, premium_rate=c)


def rho_is_the_root(claims: Any) -> sp.Eq:
    """Lundberg's equation read as fixing delta, so that the paper's side is explicit in rho."""
    return sp.Eq(delta, c * rho - lam + lam * claims.laplace(rho))


def shares(total: Values, other: Values, first: Values, second: Values) -> tuple[Values, Values]:
    """The a and b with a + b = total and a * first + b * second = other.

    The deficit mixes two laws. Its total mass and one more figure give the weight of each.
    """
    return (other - second * total) / (first - second), (first * total - other) / (first - second)


def in_rho(claims: Any) -> dict[str, Any]:
    """The options of an identity whose paper's side is written in rho."""
    over = {**RANGES, delta: (0, 10)}
    return {"given": [rho_is_the_root(claims)], "over": over, "digits": 11, "points": 3}


def transform_shares(transform: Callable[..., Any], means: tuple[Any, Any]) -> tuple[Any, Any]:
    """Those weights as transforms, from a Gerber-Shiu function and the two laws' means."""
    return shares(transform().subs({r: 1}), transform(penalty=y).subs({r: 1}), *means)


def density_shares(model: Any, at_zero: tuple[float, float]) -> tuple[Function, Function]:
    """Those weights as functions of (u, t), from the two laws' densities at 0."""
    total, joint = inverted(model.density("time")), inverted(model.density("time", "deficit"))

    def share(which: int) -> Function:
        return lambda u, t: shares(total(u, t), joint(u, t, 0), *at_zero)[which]

    return share(0), share(1)


def integrated_shares(model: Any, alpha: float, beta: float, u: Values, t: Values) -> Values:
    """H(u, t) and K(u, t) from the package's psi(u, t) and W(u, 1 / beta, t)."""
    psi = inverted(model.cdf("time"))(u, t)
    below = inverted(model.cdf("time", "deficit"))(u, t, 1 / beta)
    return shares(psi, below, -np.expm1(-alpha / beta), -np.expm1(-1))


def after_first_fall(fall: Function, then: Function, u: float, t: float) -> Values:
    """The integral of fall(x, tau) then(u - x, t - tau) over x < u and tau < t."""
    return integral(
        lambda tau: integral(lambda x: fall(x, tau) * then(u - x, t - tau), 0, u, nodes=10),
        0,
        t,
        nodes=12,
    )


def inverse_in_delta(of_rho: Function, claims: Any, lam: float, c: float, t: float) -> Any:
    """Invert a function of rho(delta) numerically, without the paper's formula (3)."""
    top, bottom = (np.array([mpmath.mpf(a) for a in part]) for part in claims.polynomials)

    def transform(delta: Any) -> Any:
        lundberg = np.polyadd(np.convolve([c, -lam - delta], bottom), lam * top)
        start = np.roots(lundberg.astype(complex))
        root = mpmath.mpc(start[start.real.argmax()])
        for _ in range(2):  # Newton's method, from float accuracy to the working precision
            value, slope = mpmath.polyval(list(lundberg), root, derivative=True)
            root -= value / slope
        return of_rho(root)

    with mpmath.workdps(16):
        return mpmath.invertlaplace(transform, t, method="cohen")
