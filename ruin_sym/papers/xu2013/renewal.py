"""Sections 1 and 2: any renewal model."""

from typing import Any

import numpy as np
import sympy as sp
from numpy.polynomial import Chebyshev
from scipy.linalg import expm
from scipy.optimize import brentq

from ruin_sym.papers.nested import Function, Values, integral, onwards
from ruin_sym.papers.sides import inverted
from ruin_sym.papers.xu2013.phase_type import fixed_point
from ruin_sym.papers.xu2013.setting import (
    CLAIMS,
    EXAMPLE,
    WAITS,
    Point,
    Side,
    float_matrices,
    joint_density,
    numerical,
)
from ruin_sym.symbols import u, x
from ruin_sym.verification import Group, Identity

_DEGREE = 22


def _against(function: sp.Expr) -> sp.Expr:
    """The integral of x d function(x)."""
    return sp.Integral(x * function.diff(x), (x, 0, sp.oo))


def _compound_geometric(at: Point) -> Values:
    """(1.1), each convolution being held as a Chebyshev series on [0, u]."""

    def fitted(function: Function) -> Chebyshev:
        return Chebyshev.interpolate(function, _DEGREE, [0, at.u])

    def convolved(tail: Chebyshev) -> Chebyshev:
        def value(v: float) -> Values:
            return first_tail(v) + integral(lambda z: f(z) * tail(v - z), 0, v)

        return fitted(np.vectorize(value))

    rho, f = at.psi(0), fitted(at.f)
    tail = first_tail = 1 - f.integ(lbnd=0)
    total = 0.0
    for n in range(1, 25):
        total += (1 - rho) * rho**n * tail(at.u)
        tail = convolved(tail)
    return total + rho**25  # the rest: 25 ladder heights all but surely pass u


def _after_ladder(at: Point, density: Function, law: Function) -> Values:
    """The integral of density(z) law(u - z, x, y), split where u - z = x."""
    ends = (0, at.u - at.x, at.u) if at.u > at.x else (0, at.u)
    return integral(lambda z: density(z) * law(at.u - z, at.x, at.y), *ends)


def _renewed(at: Point, law: Function) -> Values:
    return at.psi(0) * _after_ladder(at, at.f, law)


def _beta(at: Point, u: Values) -> Values:
    return (u < at.x) * at.phi(0, np.maximum(at.x - u, 0), at.y + u)


def _J(at: Point) -> Values:
    return integral(
        lambda r: integral(lambda s: at.phi(0, r, s), at.u, at.u + at.y), 0, at.x - at.u
    )


def _on_both_sides(id: str, lhs: Side, rhs: Side | list[Side], **options: Any) -> Group:
    parts = [numerical(str(side), lhs, rhs, given=[side]) for side in (u > x, u < x)]
    return Group(id, parts, **options)


def _transform(at: Point, function: Function) -> Values:
    return integral(lambda u: np.exp(-at.s * u) * function(u), 0, *onwards(at.x, at.s))


def _ladder_denominator(at: Point) -> Values:
    return 1 - at.psi(0) * _transform(at, at.f)


def _transform_of_L(at: Point) -> Values:
    return at.stieltjes(lambda u: np.exp(-at.s * u), *onwards(0, at.s))


def _transform_of_beta(at: Point) -> Values:
    return _transform(at, lambda u: _beta(at, u))


def _eq2_4(at: Point, phi_at_zero: Function) -> Values:
    """The second form of (2.4)."""
    u, x, y = at.u, at.x, at.y
    total = at.stieltjes(lambda z: phi_at_zero(x - u + z, u - z + y), max(0, u - x), u)
    return total / (1 - at.psi(0))


def _phi_at_zero(at: Point) -> Function:
    """b exp(Qx) A0 p(x + y) / c, where b_+ is found by iterating from 0."""
    (a, S, e), (b, A, ones) = float_matrices(at.claims), float_matrices(at.waits)
    exits = -A @ ones
    # b_+ solves (3.1) with the roles of claims and waits exchanged.
    b_plus = fixed_point(at.waits, at.claims, 1 / at.c)
    Q = (A + np.outer(exits, b_plus)) / at.c

    def density(x: Values, y: Values) -> Values:
        x, y = (np.asarray(value)[..., None, None] for value in (x, y))
        return (b @ expm(Q * x) @ exits) * (a @ expm(S * (x + y)) @ (-S @ e)) / at.c

    return density


def _phi_at_zero_for_erlang_waits(at: Point) -> Values:
    nu, c = float(at.waits.rate), at.c
    a, S, e = float_matrices(at.claims)

    def lundberg(sigma: float) -> float:
        return (nu - c * sigma) ** 2 - nu**2 * a @ np.linalg.solve(np.diag(sigma * e) - S, -S @ e)

    sigma = brentq(lundberg, nu / c, 2 * nu / c, xtol=1e-15)
    return nu**2 / c**2 * -np.expm1(-sigma * at.x) / sigma * at.p(at.x + at.y)


def _deficit_from_ladder_form(at: Point) -> Values:
    _, S, e = float_matrices(at.claims)
    return fixed_point(at.claims, at.waits, at.c) @ expm(at.y * S) @ (-S @ e)


IDENTITIES = [
    Group(
        "s1-mean",
        [
            Identity(
                "claims",
                lambda claims: claims.mean,
                lambda claims: _against(claims.pdf(x)),
                corrected=lambda claims: _against(1 - claims.survival(x)),
                correction="E(X) is the integral of x against the distribution function Theta, "
                "not against the density theta",
                claims=[EXAMPLE.process.claims, *CLAIMS],
                digits=20,
            ),
            Identity(
                "waits",
                lambda: WAITS[2].mean,
                lambda: _against(1 - WAITS[2].survival(x)),
                digits=20,
            ),
        ],
        statement="the means of a claim and of a wait",
        source="Section 1",
    ),
    numerical(
        "eq1.1",
        lambda at: at.psi(at.u),
        _compound_geometric,
        statement="psi(u) is the tail of a geometric sum of ladder heights",
        source="(1.1)",
    ),
    Group(
        "s2-Phi",
        [
            numerical(
                "u >= x",
                lambda at: at.Phi(at.u, at.x, at.y),
                [
                    lambda at: _after_ladder(at, lambda z: at.g(0, z), at.Phi),
                    lambda at: _renewed(at, at.Phi),
                ],
                given=[u >= x],
            ),
            numerical(
                "u < x",
                lambda at: at.Phi(at.u, at.x, at.y),
                lambda at: _renewed(at, at.Phi) + _J(at),
                given=[u < x],
            ),
        ],
        statement="the renewal equation of the joint distribution function",
        source="Section 2",
    ),
    numerical(
        "eq2.1",
        joint_density,
        lambda at: _renewed(at, at.phi),
        given=[u > x],
        statement="the renewal equation of the joint density for u > x",
        source="(2.1)",
    ),
    numerical(
        "eq2.2",
        joint_density,
        lambda at: _renewed(at, at.phi) + at.phi(0, at.x - at.u, at.u + at.y),
        given=[u < x],
        statement="the same for u < x",
        source="(2.2)",
    ),
    _on_both_sides(
        "eq2.3",
        joint_density,
        lambda at: _renewed(at, at.phi) + _beta(at, at.u),
        statement="the two cases as one defective renewal equation",
        source="(2.3)",
    ),
    Group(
        "s2-transform",
        [
            numerical(
                "phi",
                lambda at: _transform(at, lambda u: at.phi(u, at.x, at.y)),
                [
                    lambda at: _transform_of_beta(at) / _ladder_denominator(at),
                    lambda at: _transform_of_L(at) / (1 - at.psi(0)) * _transform_of_beta(at),
                ],
            ),
            numerical(
                "L",
                lambda at: 1 - at.s * inverted(at.model.gerber_shiu_transform())(at.s, 0, 1),
                [_transform_of_L, lambda at: (1 - at.psi(0)) / _ladder_denominator(at)],
            ),
        ],
        statement="the transforms in u of the joint density and of the maximal loss",
        source="Section 2",
    ),
    _on_both_sides(
        "eq2.4",
        joint_density,
        [
            lambda at: (
                at.stieltjes(lambda z: _beta(at, at.u - z), *sorted({0, max(at.u - at.x, 0), at.u}))
                / (1 - at.psi(0))
            ),
            lambda at: _eq2_4(at, lambda x, y: at.phi(0, x, y)),
        ],
        statement="the joint density from that at u = 0, with the atom of d delta at 0 included",
        source="(2.4)",
    ),
    Group(
        "extra-phi0",
        [
            numerical(
                "phase-type waits",
                lambda at: at.phi(0, at.x, at.y),
                lambda at: _phi_at_zero(at)(at.x, at.y),
            ),
            numerical(
                "Erlang(2) waits",
                lambda at: at.phi(0, at.x, at.y),
                _phi_at_zero_for_erlang_waits,
                wait_phases=[2],
            ),
            numerical(
                "integrated over x",
                _deficit_from_ladder_form,
                lambda at: integral(lambda x: _phi_at_zero(at)(x, at.y), *onwards(0, 1)),
            ),
            numerical("in (2.4)", joint_density, lambda at: _eq2_4(at, _phi_at_zero(at))),
        ],
        statement="the joint density at u = 0 for phase-type waits",
        source="not in the paper, which has it only for Poisson arrivals",
    ),
]
