"""The models on which the paper is tried, and its functions as the package computes them."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from ruin_sym import Classical, Erlang, Exponential, PhaseType, SparreAndersen
from ruin_sym.papers.nested import Function, Values, integral
from ruin_sym.papers.sides import inverted
from ruin_sym.symbols import c, lam, s, u, x, y
from ruin_sym.verification import Identity

EXAMPLE = Classical(
    PhaseType(["1/2", "1/2"], [[-3, 0], [0, -7]]), arrival_rate=1, premium_rate="1/3"
)
CLAIMS = [PhaseType([0.6, 0.4], [[-2, 0.7], [0.3, -1.5]]), Erlang(2, 2.6)]
# By their number of phases.
WAITS = {
    1: Exponential(0.9),
    2: Erlang(2, 2),
    3: PhaseType([0.5, 0.3, 0.2], [[-3, 1, 0.5], [0.2, -0.8, 0.3], [1, 0, -2]]),
}
RANGES = {lam: (0.6, 1.1), c: (1.3, 1.9), u: (0.3, 3), x: (0.3, 3), y: (0.2, 2), s: (0.5, 2)}


def matrices(law: Any) -> tuple[sp.ImmutableMatrix, sp.ImmutableMatrix, sp.ImmutableMatrix]:
    """The paper's a, S and e'."""
    a, S = law.representation
    return a, S, sp.ImmutableMatrix.ones(S.rows, 1)


@lru_cache(maxsize=16)
def float_matrices(law: Any) -> tuple[Values, Values, Values]:
    a, S, e = (np.array(matrix, float) for matrix in matrices(law))
    return a[0], S, e[:, 0]


class Point:
    """A renewal model and the values of the variables. The methods are the package's answers."""

    def __init__(self, claims: Any, waits: Any, c: float, **variables: float) -> None:
        self.claims, self.waits, self.c = claims, waits, c
        self.u, self.x, self.y, self.s = (variables[name] for name in "uxys")
        self.model = SparreAndersen(claims, waits=waits, premium_rate=c)

    def psi(self, u: Values) -> Values:
        return inverted(self.model.ruin_probability())(u)

    def phi(self, u: Values, x: Values, y: Values) -> Values:
        return inverted(self.model.density("surplus", "deficit"))(u, x, y)

    def Phi(self, u: Values, x: Values, y: Values) -> Values:
        return inverted(self.model.cdf("surplus", "deficit"))(u, x, y)

    def g(self, u: Values, y: Values) -> Values:
        return inverted(self.model.density("deficit"))(u, y)

    def f(self, y: Values) -> Values:
        """The density of a ladder height."""
        return self.g(0, y) / self.psi(0)

    def p(self, x: float) -> float:
        return float(self.claims.pdf(x))

    @cached_property
    def ladder_form(self) -> tuple[Values, Values]:
        """a_+ and B."""
        form = self.model.phase_type_form()
        return np.array(form.initial, float).ravel(), np.array(form.generator, float)

    def stieltjes(self, function: Function, *ends: float) -> Values:
        """An integral against d delta(z). From 0 it includes the atom delta(0)."""
        from scipy.linalg import expm

        a_plus, B = self.ladder_form

        def slope(z: Values) -> Values:
            return -(a_plus @ expm(z[..., None, None] * B) @ B).sum(axis=-1)

        atom = (1 - self.psi(0)) * function(0.0) if ends[0] == 0 else 0
        return atom + integral(lambda z: function(z) * slope(z), *ends)


Side = Callable[[Point], Values]


def numerical(
    id: str,
    lhs: Side,
    rhs: Side | list[Side],
    wait_phases: Any = tuple(WAITS),
    record: type[Identity] = Identity,
    **options: Any,
) -> Identity:
    """An identity in floats, tried on both claim laws with each law of the waits."""

    def of_point(side: Side) -> Function:
        return lambda claims, wait_phases, c, u, x, y, s: side(
            Point(claims, WAITS[wait_phases], c, u=u, x=x, y=y, s=s)
        )

    return record(
        id,
        of_point(lhs),
        [of_point(form) for form in rhs] if isinstance(rhs, list) else of_point(rhs),
        claims=CLAIMS,
        over={**RANGES, "wait_phases": list(wait_phases)},
        **{"points": 1, **options},
    )


def joint_density(at: Point) -> Values:
    return at.phi(at.u, at.x, at.y)
