"""Questions that are settled, or become simpler, on the boundary of their domain."""

from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from ruin_sym.errors import InvalidInput
from ruin_sym.problem import IGNORED, VARIABLES, PathQuestion, Process, Question, RuinQuestion
from ruin_sym.symbols import delta, n, r, s, t, u, x, y


def _immediate_ruin(question: RuinQuestion, at: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """With diffusion and u = 0, all four coordinates are 0."""
    if question.cause == "claim":
        return sp.S.Zero
    value = question.penalty.xreplace({x: sp.S.Zero, y: sp.S.Zero})
    for name, view in question.views.items():
        if view.kind == "density" and name == "count":
            value *= sp.KroneckerDelta(at[n], 0)
        elif view.kind == "density" or view.order:
            return sp.S.Zero
    return value


def _asks_only_whether(question: RuinQuestion, at: Mapping[sp.Symbol, sp.Expr]) -> bool:
    plain = all(not view.is_law and not view.order for view in question.views.values())
    undiscounted = at.get(delta, 0) == 0 and at.get(r, 1) == 1
    return plain and undiscounted and question.cause is None and not question.penalty.has(x, y)


def settle(
    process: Process, question: Question, at: Mapping[sp.Symbol, sp.Expr]
) -> Question | sp.Expr:
    """The answer if the arguments `at` settle it, else the simplest equivalent question."""
    if isinstance(question, PathQuestion):
        if not process.is_perturbed:
            raise InvalidInput("the volatility is 0, so the surplus has no density; give more.")
        if at[t] == 0:
            raise InvalidInput("t is 0, where the surplus has no density; give t > 0.")
        return sp.S.Zero if any(value.is_infinite for value in at.values()) else question
    if not isinstance(question, RuinQuestion):
        return question
    if not process.is_perturbed:
        if question.cause == "oscillation":
            return sp.S.Zero
        question = replace(question, cause=None)
    for name, view in question.views.items():
        if view.is_law and at[VARIABLES[name]] is sp.oo:
            if view.kind == "density":
                return sp.S.Zero
            question = replace(question, **{name: IGNORED})  # type: ignore[arg-type]
    if process.is_perturbed and at.get(u) == 0:
        return _immediate_ruin(question, at)
    if question.time.kind == "cdf" and at[t] == 0:
        return sp.S.Zero
    if _asks_only_whether(question, at) and process.net_profit is sp.false:
        return question.penalty / at[s] if question.laplace_in_u else question.penalty
    return question
