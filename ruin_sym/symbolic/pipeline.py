"""From a process and a question to a closed form."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from ruin_sym.algebra.abstract import ClaimDensity, ClaimTransform
from ruin_sym.algebra.field import Element
from ruin_sym.algebra.forms import by_exponentials, factored
from ruin_sym.algebra.residues import partial_fractions
from ruin_sym.derivation import Step
from ruin_sym.errors import DoesNotExist, NoClosedForm
from ruin_sym.problem import (
    IGNORED,
    TRANSFORM,
    PathQuestion,
    Process,
    Question,
    RootQuestion,
    RuinQuestion,
    View,
)
from ruin_sym.symbolic import convolutions, surplus
from ruin_sym.symbolic.expansion import Root, differentiate
from ruin_sym.symbolic.inversion import decaying_terms
from ruin_sym.symbolic.irrationals import without_irrationals
from ruin_sym.symbolic.lundberg import Lundberg, polynomials
from ruin_sym.symbolic.penalty import DEFICIT_DUAL, Penalty
from ruin_sym.symbolic.trail import Trail
from ruin_sym.symbolic.transform import MOST_ROOTS, transform, uses_decay_roots, with_claims
from ruin_sym.symbols import delta, n, r, s, u, x, y


@dataclass(frozen=True)
class ClosedForm:
    """A formula in the question's arguments, in named roots."""

    expr: sp.Expr
    trail: Trail
    last_step: str


def closed_form(
    process: Process, question: Question, at: Mapping[sp.Symbol, sp.Expr]
) -> ClosedForm:
    """Derive the answer. Of the values `at`, those that change the derivation are put in."""
    fixed = {key: at[key] for key in (delta, r, n) if key in at and at[key].is_number}
    in_surplus = isinstance(question, RuinQuestion) and question.surplus.is_law
    if at.get(u) == 0 and (in_surplus or not process.is_rational):
        fixed[u] = sp.S.Zero
    return _closed_form(process, question, tuple(fixed.items()))


@lru_cache(maxsize=512)
def _closed_form(
    process: Process, question: Question, fixed: tuple[tuple[sp.Symbol, sp.Expr], ...]
) -> ClosedForm:
    disguised = without_irrationals(process)
    derived = _derive(disguised.process, question, dict(fixed), Trail(disguised.restore))
    return replace(derived, expr=disguised.restore(derived.expr))


def _derive(
    process: Process, question: Question, at: Mapping[sp.Symbol, sp.Expr], trail: Trail
) -> ClosedForm:
    _record_model(process, trail)
    if isinstance(question, PathQuestion) or (
        isinstance(question, RuinQuestion) and (question.time.is_law or question.count.is_law)
    ):
        return _finite_time(process, question, at, trail)
    lundberg = Lundberg(
        process,
        at.get(delta, delta if delta in question.arguments else sp.S.Zero),
        at.get(r, r if r in question.arguments else sp.S.One),
    )
    if isinstance(question, RootQuestion):
        slopes = question.delta_order or question.r_order
        last_step = "Differentiate the equation implicitly" if slopes else "Solve the equation"
        return ClosedForm(_root(lundberg, question, trail), trail, last_step)
    Penalty.of(question, process.claims).conditions()  # raises if the expectation diverges
    last_step = "Collect terms" if question.laplace_in_u else "Invert the transform"
    return ClosedForm(_ruin(lundberg, question, at.get(u, u), trail), trail, last_step)


def _record_model(process: Process, trail: Trail) -> None:
    def claim_transform() -> Step:
        claims, size = process.claims, sp.Dummy("x", positive=True)
        if claims.is_abstract:
            integral = sp.Integral(sp.exp(-s * size) * ClaimDensity(size), (size, 0, sp.oo))
            return Step("Claim transform", ClaimTransform(0, s), integral)
        return Step("Claim transform", ClaimTransform(0, s), claims.laplace(s))

    trail.add(claim_transform)
    trail.add(
        lambda: Step("Lundberg equation", *Lundberg(process).equation.args, RootQuestion("rho"))
    )


def _finite_time(
    process: Process,
    question: RuinQuestion | PathQuestion,
    at: Mapping[sp.Symbol, sp.Expr],
    trail: Trail,
) -> ClosedForm:
    from ruin_sym.symbolic import finite_time

    if n in at:
        derived = finite_time.for_count(process, question, int(at[n]), from_zero=u in at)
    else:
        derived = finite_time.closed_form(process, question, from_zero=u in at)
    for step in derived.steps:
        trail.add(lambda step=step: step)  # type: ignore[misc]
    return ClosedForm(derived.expr, trail, "Collect terms")


def _root(lundberg: Lundberg, question: RootQuestion, trail: Trail) -> sp.Expr:
    def value(equation: Lundberg) -> sp.Expr:
        return equation.rho if question.root == "rho" else equation.adjustment

    root = Root(sp.Dummy(), 1 if question.root == "rho" else -1, value(lundberg))
    if not (question.delta_order or question.r_order):
        return root.value
    if lundberg.is_undiscounted and lundberg.process.net_profit is sp.false:
        raise DoesNotExist("without net profit, rho has no derivative at delta = 0, r = 1.")
    if lundberg.process.is_poisson or lundberg.process.claims.is_rational and root.sign < 0:
        anywhere = Lundberg(lundberg.process)
        trail.answer("Root", RootQuestion(question.root), {}, lambda: value(anywhere))
    return _root_slope(lundberg, root, question.delta_order, question.r_order)


def _root_slope(lundberg: Lundberg, root: Root, in_delta: int, in_r: int) -> sp.Expr:
    time, count = View("transform", in_delta), View("transform", in_r)
    slope = differentiate(root.symbol, [root], lundberg, time, count) * (-1) ** in_delta
    return _written(slope, lundberg)


def _written(element: Element, lundberg: Lundberg) -> sp.Expr:
    positive = lundberg.process.positive_factors
    plain = element.expr(collect=[s], positive=positive)
    concrete = with_claims(plain, lundberg)
    return plain if concrete == plain else factored(concrete, positive)


def _ruin(lundberg: Lundberg, question: RuinQuestion, start: sp.Expr, trail: Trail) -> sp.Expr:
    process = lundberg.process
    differentiated = bool(question.time.order or question.count.order)
    if differentiated and lundberg.is_undiscounted and process.margin == 0:
        raise DoesNotExist(
            "at a zero margin, the moments of ruin time and claim count are infinite."
        )
    if question.laplace_in_u:
        return _written(transform(lundberg, question, trail), lundberg)
    if question.surplus.is_law:
        return _through_surplus(lundberg, question, start, trail)
    if not process.claims.is_rational:
        return _any_claims(lundberg, question, start, trail)
    penalty = Penalty.of(question, process.claims)
    few_roots = uses_decay_roots(lundberg, penalty) or len(lundberg.growth_roots) <= MOST_ROOTS
    if penalty.is_elementary and few_roots:
        return _through_transform(lundberg, question, trail)
    if differentiated:
        return _by_chain_rule(lundberg, question, start, trail)
    if penalty.expr == 1 and len(set(lundberg.decay_roots)) == lundberg.decay_count:
        return sp.Add(*(weight * sp.exp(-rate * u) for rate, weight in ladder_terms(lundberg)))
    return _through_surplus(lundberg, question, start, trail)


def ladder_terms(lundberg: Lundberg) -> list[tuple[sp.Expr, sp.Expr]]:
    """Pairs (R, C) with phi(u) = sum(C e^{-Ru}) for the penalty 1, if the roots are distinct."""
    roots, bottom = lundberg.decay_roots, polynomials(lundberg.process.claims, s)[1]
    return [
        (
            root,
            bottom.xreplace({s: -root})
            / bottom.xreplace({s: 0})
            * sp.Mul(*(other / (other - root) for other in roots if other != root)),
        )
        for root in roots
    ]


def _through_transform(lundberg: Lundberg, question: RuinQuestion, trail: Trail) -> sp.Expr:
    positive = lundberg.process.positive_factors
    terms = []
    for rate, coefficient in decaying_terms(transform(lundberg, question, trail), lundberg.process):
        if question.deficit.is_law:
            coefficient = _invert_deficit(coefficient, question.deficit, positive)
        terms.append(coefficient * sp.exp(-factored(rate, positive) * u))
    return sp.Add(*terms)


def _invert_deficit(dual: sp.Expr, view: View, positive: tuple[sp.Expr, ...]) -> sp.Expr:
    integrated = dual / DEFICIT_DUAL if view.kind == "cdf" else dual
    inverse = sp.Add(
        *(
            weight * y ** (power - 1) / sp.factorial(power - 1) * sp.exp(-rate * y)
            for weight, power, rate in partial_fractions(integrated, DEFICIT_DUAL)
        )
    )
    return by_exponentials(inverse, positive)


def _through_surplus(
    lundberg: Lundberg, question: RuinQuestion, start: sp.Expr, trail: Trail
) -> sp.Expr:
    total = sp.S.Zero
    if question.cause != "oscillation":
        total += surplus.by_claim(lundberg, question, start, trail)
    has_atom = all(view.kind != "density" and not view.order for view in question.views.values())
    if lundberg.process.is_perturbed and question.cause != "claim" and has_atom:
        creeping = RuinQuestion(TRANSFORM, TRANSFORM, cause="oscillation")
        at_origin = question.penalty.xreplace({x: sp.S.Zero, y: sp.S.Zero})
        total += at_origin * _ruin(lundberg, creeping, start, Trail())
    return total


def _any_claims(
    lundberg: Lundberg, question: RuinQuestion, start: sp.Expr, trail: Trail
) -> sp.Expr:
    process = lundberg.process
    if not process.is_poisson:
        raise NoClosedForm("the Lundberg equation is not a polynomial one")
    if question.deficit.is_law:
        return _through_surplus(lundberg, question, start, trail)
    if start != 0 and not process.claims.is_abstract:
        raise NoClosedForm(f"the transform of {process.claims} is not rational")
    if (
        start != 0
        and not lundberg.is_undiscounted
        and (question.time.order or question.count.order)
    ):
        return _by_chain_rule(lundberg, question, start, trail)
    if process.claims.is_abstract:
        transform(lundberg, question, trail)
    if start == 0:
        return convolutions.at_zero_surplus(lundberg, question)
    return convolutions.at_any_surplus(lundberg, question)


def _by_chain_rule(
    lundberg: Lundberg, question: RuinQuestion, start: sp.Expr, trail: Trail
) -> sp.Expr:
    """Differentiate the whole Gerber-Shiu function, where its series would be too long."""
    weight = Penalty.of(question, lundberg.process.claims).expr
    whole = RuinQuestion(TRANSFORM, TRANSFORM, IGNORED, IGNORED, weight, question.cause)
    function = _ruin(Lundberg(lundberg.process), whole, start, trail)
    trail.answer("Gerber-Shiu function", whole, {u: start}, lambda: function)
    anywhere, here, moving = Lundberg(lundberg.process), {}, {}
    if lundberg.process.is_rational:
        sides = [(-1, anywhere.decay_roots, lundberg.decay_roots)]
        sides += [(1, anywhere.growth_roots, lundberg.growth_roots)]
        for sign, general, values in sides:
            for root, value in zip(general, values, strict=True):
                moving[root] = sp.Function(f"root{len(moving)}")(delta, r)
                here[moving[root]] = Root(sp.Dummy(), sign, value)
    in_time = (-1) ** question.time.order * function.xreplace(moving).diff(
        delta, question.time.order
    )
    order = question.count.order
    weights = {order: 1}
    if question.count.kind == "moment":
        weights = {k: stirling(order, k) for k in range(order + 1)}
    total = sp.Add(*(weight * in_time.diff(r, k) for k, weight in weights.items() if weight))
    slopes = {
        slope: _root_slope(lundberg, here[slope.expr], *map(slope.variables.count, (delta, r)))
        for slope in total.atoms(sp.Derivative)
    }
    return total.xreplace(slopes | {key: root.value for key, root in here.items()} | lundberg.point)
