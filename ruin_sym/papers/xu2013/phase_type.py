"""Section 3: phase-type claims."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import quad_vec
from scipy.linalg import expm
from sympy import MatAdd, MatMul

from ruin_sym import Classical, GeneralClaims
from ruin_sym.algebra.abstract import ClaimDensity
from ruin_sym.papers.nested import Values
from ruin_sym.papers.xu2013.setting import (
    CLAIMS,
    EXAMPLE,
    RANGES,
    Point,
    float_matrices,
    joint_density,
    matrices,
    numerical,
)
from ruin_sym.symbols import c, lam, u, x, y
from ruin_sym.verification import AtMost, Erratum, Group, Identity, MatrixExp

_ITERATIONS = 200
POISSON = Classical(GeneralClaims(), arrival_rate=lam, premium_rate=c)


def averaged_exponential(B: Values, waits: Any) -> Values:
    """The integral of exp(tB) dK(t) for phase-type waits, by Kronecker products."""
    b, A, ones = float_matrices(waits)
    eye = np.eye(len(B))
    joint = np.kron(B, np.eye(len(A))) + np.kron(eye, A)
    return np.kron(eye, b) @ np.linalg.solve(-joint, np.kron(eye, (-A @ ones)[:, None]))


def _iterated(claims: Any, waits: Any, c: float, a_plus: Values) -> Values:
    """The right side of (3.1)."""
    a, S, e = float_matrices(claims)
    return a @ averaged_exponential(c * (S - np.outer(S @ e, a_plus)), waits)


def fixed_point(claims: Any, waits: Any, c: float) -> Values:
    """The limit of iterating (3.1) from 0."""
    a_plus = np.zeros_like(float_matrices(claims)[0])
    for _ in range(_ITERATIONS):
        previous, a_plus = a_plus, _iterated(claims, waits, c, a_plus)
        if np.abs(a_plus - previous).max() < 1e-15:
            break
    return a_plus


def _a_plus(at: Point) -> Values:
    return at.ladder_form[0]


def _B(at: Point, a_plus: Values) -> Values:
    _, S, e = float_matrices(at.claims)
    return S - np.outer(S @ e, a_plus)


def _over_time(function: Callable[[float], Values], *ends: float) -> Values:
    return quad_vec(function, *ends, epsrel=1e-12)[0]


def _against_waits(at: Point) -> Values:
    """The integral of exp(ct(S - S e' a_+)) dK(t), by quadrature."""
    b, A, ones = float_matrices(at.waits)
    cB = at.c * _B(at, _a_plus(at))
    return _over_time(lambda t: expm(t * cB) * (b @ expm(t * A) @ (-A @ ones)), 0, 50)


def _exponent(at: Point) -> Values:
    """-lambda I + c S - c S e' a_+."""
    B = _B(at, _a_plus(at))
    return -_rate(at) * np.eye(len(B)) + at.c * B


def _rate(at: Point) -> float:
    return float(at.waits.rate)


def _resolvent(at: Point) -> Values:
    return _rate(at) * np.linalg.inv(-_exponent(at))


def _iterated_psi(at: Point) -> Values:
    a_plus = fixed_point(at.claims, at.waits, at.c)
    return (a_plus @ expm(at.u * _B(at, a_plus))).sum()


def _example_fixed_point(choose: Callable[..., Any]) -> Values:
    """The right side of (3.1) at the least or greatest non-negative solution of (3.3)."""
    process, unknown = EXAMPLE.process, sp.symbols("a_1 a_2", nonnegative=True)
    plus, minus = _eq3_3(sp.ImmutableMatrix([unknown]), *matrices(process.claims))
    equations = (plus - minus).subs({lam: process.arrival_rate, c: process.premium})
    solution = np.array(choose(sp.solve(list(equations), unknown), key=sum), float)
    return _iterated(process.claims, process.waits, float(process.premium), solution)


def _example_psi(sign: int) -> sp.Basic:
    """a_+ exp(uB) e' with B = S + sign S e' a_+, left unevaluated."""
    _, S, e = matrices(EXAMPLE.process.claims)
    a_plus = sp.ImmutableMatrix(EXAMPLE.phase_type_form().initial)
    restart = MatMul(S, e, a_plus) if sign > 0 else MatMul(-1, S, e, a_plus)
    return MatMul(a_plus, MatrixExp(MatMul(u, MatAdd(S, restart))), e)


def _eq3_3(a_plus: Any, a: Any, S: Any, e: Any) -> tuple[Any, Any]:
    """Its positive and its negative terms."""
    return lam * a_plus + c * a_plus * S * e * a_plus, c * a_plus * S + lam * a


def _eq3_3_sides(claims: Any) -> tuple[Any, Any]:
    model = Classical(claims, arrival_rate=lam, premium_rate=c)
    return _eq3_3(sp.ImmutableMatrix(model.phase_type_form().initial), *matrices(claims))


def _any_two_phases() -> list[Any]:
    """The left side of (3.3) at the stated a_+, as the paper expands it and then as it stands."""
    first = sp.Symbol("a_1", positive=True)
    a, e = sp.ImmutableMatrix([[first, 1 - first]]), sp.ImmutableMatrix.ones(2, 1)
    S = sp.ImmutableMatrix(2, 2, sp.symbols("S_11 S_12 S_21 S_22", real=True))
    plus, minus = _eq3_3(-lam / c * a * S.inv(), a, S, e)
    inverse = lam**2 / c * a * S.inv()
    return [lam * a, plus - minus + lam * a, -inverse + lam * a + inverse * S * e * a * S.inv()]


def _claim_density(claims: Any, at: sp.Expr) -> sp.Expr:
    a, S, e = matrices(claims)
    return -(a * (S * at).exp() * S * e)[0]


def _psi(claims: Any, u: Any, lam: Any, c: Any) -> sp.Expr:
    """(3.4)."""
    a, S, e = matrices(claims)
    B = S + lam / c * S * e * a * S.inv()
    return -(lam / c * a * S.inv() * (u * B).exp() * e)[0]


def _poisson_a_plus(at: Point) -> Values:
    a, S, _ = float_matrices(at.claims)
    return -_rate(at) / at.c * a @ np.linalg.inv(S)


def _float_psi(at: Point, u: float) -> Values:
    """(3.4)."""
    a_plus = _poisson_a_plus(at)
    return (a_plus @ expm(u * _B(at, a_plus))).sum()


def _forms(at: Point) -> list[Values]:
    """The three members of (3.6) if u <= x, and of (3.7) if not."""
    u, x, ratio = at.u, at.x, _rate(at) / at.c
    a, S, e = float_matrices(at.claims)
    at_zero = -ratio * a @ expm(S * (x + at.y)) @ S @ e
    rise = at.stieltjes(lambda z: ratio, max(0, u - x), u)
    return [
        at.p(x + at.y) / (1 - at.psi(0)) * rise,
        at_zero * ((1 if u <= x else at.psi(u - x)) - at.psi(u)) / (1 - at.psi(0)),
        at_zero
        * ((1 if u <= x else _float_psi(at, u - x)) - _float_psi(at, u))
        / (1 + ratio * a @ np.linalg.solve(S, e)),
    ]


def _three_times(at: Point) -> list[Values]:
    return [joint_density(at)] * 3


def _by_power_series(claims: Any, x: float) -> Values:
    a, S, e = float_matrices(claims)
    power = sum(np.linalg.matrix_power(S * x, n) / float(math.factorial(n)) for n in range(50))
    return 1 - a @ power @ e


def _distribution_function(claims: Any) -> sp.Expr:
    a, S, e = matrices(claims)
    return 1 - (a * (S * x).exp() * e)[0]


ON_LAWS: dict[str, Any] = {"claims": CLAIMS, "over": RANGES, "points": 3}
_RANGE_OF_Y = 1e6

IDENTITIES = [
    Group(
        "s3-ph",
        [
            Identity(
                "F",
                lambda claims: 1 - claims.survival(x),
                [_distribution_function, _by_power_series],
                **ON_LAWS,
            ),
            Identity(
                "p",
                lambda claims: claims.pdf(x),
                lambda claims: _claim_density(claims, x),
                **ON_LAWS,
            ),
        ],
        statement="the distribution function and density of a phase-type law",
        source="Section 3",
    ),
    Group(
        "s3-psi-renewal",
        [
            Identity(
                "the paper's example",
                EXAMPLE.ruin_probability(),
                lambda: _example_psi(+1),
                corrected=lambda: _example_psi(-1),
                correction="B = S - S e' a_+, not S + S e' a_+",
            ),
            numerical("corrected, for other waits", lambda at: at.psi(at.u), _iterated_psi),
        ],
        statement="psi(u) = a_+ exp(uB) e' in the renewal model",
        source="Section 3",
    ),
    Group(
        "eq3.1",
        [
            numerical(
                "the equation",
                _a_plus,
                lambda at: float_matrices(at.claims)[0] @ _against_waits(at),
            ),
            Identity(
                "uniqueness",
                lambda: EXAMPLE.phase_type_form().initial,
                lambda: _example_fixed_point(max),
                corrected=lambda: _example_fixed_point(min),
                correction="the solution is not unique, as the paper's own example has another; "
                "a_+ is the least non-negative one, which iteration from 0 reaches",
            ),
            numerical(
                "iteration from 0",
                _a_plus,
                lambda at: fixed_point(at.claims, at.waits, at.c),
            ),
        ],
        statement="the fixed-point equation of a_+, said to have one solution",
        source="(3.1)",
    ),
    Group(
        "eq3.2",
        [
            numerical("the outer members", _against_waits, _resolvent, wait_phases=[1]),
            Erratum(
                "the third member",
                numerical(
                    "with dy",
                    lambda at: _rate(at) * expm(at.s * _exponent(at)) * _RANGE_OF_Y,
                    _resolvent,
                    wait_phases=[1],
                    record=AtMost,
                ),
                numerical(
                    "with dt",
                    lambda at: _rate(at) * _over_time(lambda t: expm(t * _exponent(at)), 0, 50),
                    _resolvent,
                    wait_phases=[1],
                ),
                "the third member is integrated in t, not y; in y it diverges, and the witness "
                f"sets its part up to y = {_RANGE_OF_Y:,.0f}, at t = s, against the last member",
            ),
        ],
        statement="the integral in (3.1) for exponential waits",
        source="(3.2)",
    ),
    Identity(
        "eq3.3",
        lambda claims: _eq3_3_sides(claims)[0],
        lambda claims: _eq3_3_sides(claims)[1],
        **ON_LAWS,
        statement="the quadratic equation of a_+ for Poisson arrivals",
        source="(3.3)",
    ),
    Group(
        "s3-aplus",
        [
            Identity(
                "it solves (3.3)",
                lambda: _any_two_phases()[0],
                [lambda: _any_two_phases()[1], lambda: _any_two_phases()[2]],
            ),
            numerical(
                "it is a_+",
                _a_plus,
                _poisson_a_plus,
                wait_phases=[1],
                points=2,
            ),
        ],
        statement="a_+ for Poisson arrivals",
        source="Section 3",
    ),
    Group(
        "eq3.4",
        [
            Identity(
                "the paper's example",
                EXAMPLE.ruin_probability(),
                lambda: _psi(EXAMPLE.process.claims, u, 1, EXAMPLE.process.premium),
            ),
            numerical(
                "other claims",
                lambda at: at.psi(at.u),
                lambda at: _float_psi(at, at.u),
                wait_phases=[1],
                points=3,
            ),
        ],
        statement="psi(u) for Poisson arrivals",
        source="(3.4)",
    ),
    Identity(
        "s3-phi0",
        POISSON.density("surplus", "deficit"),
        lam / c * ClaimDensity(x + y),
        at={u: 0},
        **ON_LAWS,
        digits=12,
        statement="the joint density at u = 0 for Poisson arrivals",
        source="Section 3",
    ),
    Identity(
        "eq3.5",
        POISSON.density("surplus", "deficit"),
        lambda claims: lam / c * _claim_density(claims, x + y),
        at={u: 0},
        **ON_LAWS,
        digits=12,
        statement="the same for phase-type claims",
        source="(3.5)",
    ),
    Group(
        "eq3.6",
        [
            numerical("u < x", _three_times, _forms, wait_phases=[1], given=[u < x], points=3),
            numerical("u = x", _three_times, _forms, wait_phases=[1], given=[sp.Eq(u, x)]),
        ],
        statement="the joint density for u <= x; at u = x it is the limit from x > u",
        source="(3.6)",
    ),
    numerical(
        "eq3.7",
        _three_times,
        _forms,
        wait_phases=[1],
        given=[u > x],
        points=3,
        statement="the joint density for u > x",
        source="(3.7)",
    ),
]
