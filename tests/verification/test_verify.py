import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad

import ruin_sym as rs
from ruin_sym.algebra.abstract import ClaimSurvival, ClaimTransform
from ruin_sym.symbols import beta, c, delta, lam, m, mu, n, r, s, t, theta, u, x
from ruin_sym.verification import verify
from ruin_sym.verification.routes import compare_routes

MODEL = rs.Classical(rs.Exponential(beta), arrival_rate=lam, premium_rate=c)
PSI = lam / (beta * c) * sp.exp(-(beta - lam / c) * u)
k = sp.Symbol("k")


def test_a_quantity_is_proved_equal_to_latex():
    formula = r"\frac{\beta\lambda(2c+u(\beta c+\lambda))}{(\beta c-\lambda)^3}"
    verdict = verify(MODEL.covariance("time", "count"), formula)
    assert verdict.status == "proved"
    assert verdict
    assert verify(formula, MODEL.covariance("time", "count")).status == "proved"


@pytest.mark.parametrize(
    ("lhs", "rhs", "given"),
    [
        (
            sp.sqrt((lam + delta - c * mu) ** 2 + 4 * delta * c * mu),
            sp.sqrt((lam + delta + c * mu) ** 2 - 4 * lam * c * mu),
            (),
        ),
        (1 / (sp.sqrt(u + 1) - sp.sqrt(u)), sp.sqrt(u + 1) + sp.sqrt(u), ()),
        (sp.sqrt(u * beta + 2 * u), sp.sqrt(u) * sp.sqrt(beta + 2), ()),
        (sp.sqrt((beta * c - lam) ** 2), beta * c - lam, c > lam / beta),
        (sp.factorial(n + 1) * (2 * beta) ** n, (n + 1) * sp.gamma(n + 1) * 2**n * beta**n, ()),
        (sp.Sum(u**k, (k, 0, 4)), (1 - u**5) / (1 - u), ()),
        (sp.Derivative(u * sp.exp(-beta * u), u), (1 - beta * u) / sp.exp(beta * u), ()),
        (PSI, sp.exp(-beta * theta * u / (1 + theta)) / (1 + theta), r"c\beta = (1+\theta)\lambda"),
        (c * s + lam * r * beta / (beta + s), lam + delta, [
            sp.Eq((c * s - lam - delta) * (beta + s), -lam * r * beta)
        ]),
    ],
)  # fmt: skip
def test_exact_reduction(lhs, rhs, given):
    assert verify(lhs, rhs, given=given).status == "proved"


@pytest.mark.parametrize(
    "wrong",
    [
        pytest.param(lam / c * sp.exp(-(1 - lam / c) * u), id="right only at beta = 1"),
        pytest.param(PSI * (1 + sp.sin(sp.pi * u) ** 2), id="right only at whole u"),
        pytest.param(PSI * (1 + sp.sin(100 * sp.pi * u) ** 2), id="right only at round u"),
        pytest.param(sp.Piecewise((PSI, u < 1000), (2 * PSI, True)), id="right for small u"),
        pytest.param(sp.Piecewise((PSI, u > sp.S(1) / 1000), (0, True)), id="right for large u"),
        pytest.param(PSI * (1 + (u / 1000) ** 40), id="wrong by a high power"),
        pytest.param(PSI * (1 + sp.Rational(1, 10**22)), id="off in the 22nd digit"),
        pytest.param(PSI + sp.Rational(1, 10**60), id="off by a tiny constant"),
    ],
)
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_nearly_right_formula_is_refuted(wrong, seed):
    verdict = verify(MODEL.ruin_probability(), wrong, seed=seed, repair=False)
    assert verdict.status == "refuted"
    assert not verdict


def test_two_tiny_values_are_compared_relatively():
    assert verify(PSI / 10**400, 2 * PSI / 10**400).status == "refuted"
    assert verify(PSI * sp.exp(-5000), 0).status == "refuted"


def test_the_witness_satisfies_the_assumptions_and_holds_both_values():
    witness = verify(MODEL.ruin_probability(), PSI * c).witness
    point = {symbol: witness.point[symbol.name] for symbol in (beta, c, lam, u)}
    assert (beta * c > lam).subs(point)
    assert float(witness.lhs) == pytest.approx(float(PSI.subs(point)), rel=1e-14)
    assert float(witness.rhs) == pytest.approx(float((PSI * c).subs(point)), rel=1e-14)


def test_assumptions_of_a_quantity_are_honoured():
    absolute = sp.Abs(beta - lam / c)
    assert verify(MODEL.adjustment_coefficient(), absolute)
    assert verify(beta - lam / c, absolute).status == "refuted"


def test_psi_in_a_formula_is_that_of_the_quantitys_model():
    mean_count, given_ruin = MODEL.moment(count=1), r"\frac{\beta(c+\lambda u)}{c\beta-\lambda}"
    assert verify(mean_count, rf"\psi(u) {given_ruin}").status == "proved"
    assert verify(mean_count, rf"\psi(0) {given_ruin}").status == "refuted"
    assert verify(mean_count.rewrite("psi"), mean_count).status == "proved"
    assert verify(MODEL.ruin_probability(), r"\psi(u) = \psi(0) e^{(\lambda/c - \beta)u}")


def test_conditions_with_symbolic_exponents():
    assert verify(sp.Max(u**beta, lam**c), lam**c, given=u**beta < lam**c)
    assert verify(sp.log(x), beta * sp.log(u), given=sp.Eq(x, u**beta))


def test_symbols_are_matched_by_name():
    b, rate, premium, start = sp.symbols("beta lam c u", real=True)
    own = rate / (b * premium) * sp.exp(-(b - rate / premium) * start)
    assert verify(MODEL.ruin_probability(), own).status == "proved"


def test_the_sign_of_a_users_symbol_follows_what_is_declared():
    plain, real = sp.Symbol("a"), sp.Symbol("a", real=True)
    assert verify(sp.sqrt(plain**2), plain)
    assert verify(sp.sqrt(real**2), real).status == "refuted"
    assert verify(sp.sqrt(plain**2), plain, given=plain < 0).status == "refuted"
    assert verify(sp.sqrt(plain**2), -plain, given=plain < 0)
    assert verify(sp.sqrt(plain**2), plain, over={plain: (-1, 1)}).status == "refuted"


def test_what_cannot_be_reduced_agrees_to_stated_digits():
    verdict = verify(sp.sin(u) ** 2 + sp.cos(u) ** 2, 1, digits=50)
    assert (verdict.status, verdict.digits) == ("agrees", 50)
    assert verdict.points >= 8


def test_a_difference_may_be_compared_with_zero():
    assert verify(sp.sin(u) ** 2 + sp.cos(u) ** 2 - 1, 0).status == "agrees"
    assert verify(sp.sin(u) ** 2 - sp.cos(u) ** 2 - 1, 0).status == "refuted"
    assert verify(sp.sin(u) ** 2 + sp.cos(u) ** 2 - 1, u).status == "refuted"


def test_a_huge_expansion_is_left_to_the_test_points():
    base = u + beta + c + lam + mu + 1
    assert verify((base**2) ** 200 * base, sp.expand(base**2) ** 200 * base).status == "agrees"


def test_a_limit_of_a_sum_is_drawn_whole():
    assert verify(r"\sum_{j=1}^{k} j", "k(k+1)/2").status == "agrees"


def test_a_quantity_without_a_closed_form_is_called():
    bounded = rs.Classical(rs.Uniform(0, 3), arrival_rate=lam, premium_rate=c)
    at_zero = bounded.density("deficit").subs({u: 0})
    ranges = {"y": (0.1, 2.9), lam: (0.5, 1), c: (2, 3)}
    assert verify(at_zero, r"\frac{\lambda}{c}(1 - y/3)", over=ranges, digits=6)
    assert not verify(at_zero, r"\frac{\lambda}{c}(1 - y/4)", over=ranges, digits=6)


def test_a_series_is_compared_with_the_quantity_at_points():
    series = sp.exp(-beta * u) * sp.Sum((lam / c * u) ** k / sp.factorial(k), (k, 0, sp.oo))
    assert verify(MODEL.ruin_probability(), lam / (beta * c) * series).status == "agrees"
    density = MODEL.density("time").subs({u: 0})
    root = sp.sqrt(lam * beta * c)
    bessel = sp.exp(-(lam + beta * c) * t) * lam / (root * t) * sp.besseli(1, 2 * t * root)
    assert verify(density, bessel, digits=20)


def test_a_function_of_the_point_states_the_digits_it_reached():
    def by_quadrature(u, beta):
        return quad(lambda z: math.exp(-beta * z), 0, u, epsabs=0, epsrel=1e-12)[0]

    verdict = verify(by_quadrature, (1 - sp.exp(-beta * u)) / beta)
    assert verdict.status == "agrees"
    assert 10 <= verdict.digits <= 15
    assert verify(lambda u: u * (1 + 3e-12), u).digits == 11
    assert verify(lambda u: u * (1 + 1e-8), u).status == "refuted"


def test_a_function_gets_mpmath_numbers_for_many_digits():
    assert verify(lambda u: mpmath.expm1(u), sp.exp(u) - 1, digits=40).digits == 40
    with pytest.raises(rs.InvalidInput, match="does not hold 40 digits"):
        verify(lambda u: math.expm1(u), sp.exp(u) - 1, digits=40)


def test_floats_that_underflow_show_nothing():
    assert verify(lambda u: 0.0, sp.exp(-5000 - u)).status == "undecided"
    assert verify(lambda u: 0.0, 0).status == "agrees"


def test_matrices_are_compared_entry_by_entry():
    matrix = sp.Matrix([[1, u], [0, beta]])
    assert verify(matrix**2, sp.Matrix([[1, u + u * beta], [0, beta**2]])).status == "proved"
    assert verify(lambda u, beta: np.array([[1, u], [0, beta]]), matrix)
    assert verify(matrix, matrix.T).witness.point["entry"] == (1, 2)
    with pytest.raises(rs.InvalidInput, match="shapes"):
        verify(matrix, u)


def test_a_general_claims_result_is_tried_on_laws_that_are_not_exponential():
    general = rs.Classical(rs.GeneralClaims(), arrival_rate=lam, premium_rate=c)
    mean_count = general.moment(count=1).subs({u: 0})
    formula = lam * m(1) / c + lam**2 * m(2) / (2 * c * (c - lam * m(1)))
    assert verify(mean_count, formula).status == "proved"
    only_exponential = verify(mean_count, formula.subs(m(2), 2 * m(1) ** 2))
    assert only_exponential.status == "refuted"
    assert isinstance(only_exponential.witness.point["claims"], rs.Erlang)
    tail_transform = sp.Integral(sp.exp(-s * x) * ClaimSurvival(x), (x, 0, sp.oo))
    assert verify(tail_transform, (1 - ClaimTransform(0, s)) / s, digits=12).status == "agrees"


def test_no_valid_point_is_undecided_even_for_equal_sides():
    verdict = verify(u, u, given=[beta > c, c > beta])
    assert verdict.status == "undecided"
    assert "assumptions" in verdict.reason
    assert not verdict


def test_sides_without_values_are_undecided():
    unknown = sp.Function("g")
    assert verify(unknown(u), unknown(2 * u)).status == "undecided"
    assert verify(sp.Piecewise((u, u < 1000), (sp.oo, True)), u).status == "undecided"
    assert verify(lambda u: math.nan, u).status == "undecided"


def test_zero_over_zero_is_not_proved():
    zero = sp.sqrt(u + 1) * sp.sqrt(u + 2) - sp.sqrt(u**2 + 3 * u + 2)
    assert verify((zero * u + zero) / zero, u + 1).status != "proved"


def test_the_seed_fixes_the_points():
    first, again, other = (verify(u, u * beta, seed=seed).witness for seed in (3, 3, 4))
    assert first == again
    assert first.point != other.point


def test_the_global_precision_is_left_alone():
    before = mpmath.mp.prec
    verify(PSI, PSI * (u + 2), digits=60)
    assert mpmath.mp.prec == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"digits": 0}, "digits is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"given": [u]}, "not a condition"),
        ({"given": [c == lam]}, "sympy.Eq"),
        ({"given": "c + u"}, "a condition such as"),
        ({"given": sp.Eq(sp.exp(u), u**2 + 3)}, "linearly"),
        ({"over": {u: (2, 1)}}, "range of u"),
        ({"over": [u]}, "give a dict"),
        ({"claims": [3]}, "give laws"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(rs.InvalidInput, match=message):
        verify(u, u, **options)


@pytest.mark.parametrize("side", [None, math.nan, {"u": 1}, u > 1, r"\frac{1}{", "u + 1 = 2u"])
def test_bad_sides_are_refused(side):
    with pytest.raises(rs.InvalidInput):
        verify(u, side)


def test_a_verdict_pickles_and_displays():
    verdict = verify((u + 1) ** 2, "u^2 - 2u + 1")
    assert pickle.loads(pickle.dumps(verdict)) == verdict
    assert repr(verdict).startswith("refuted: at u = ")
    assert "repaired: u**2 + 2*u + 1" in repr(verdict)
    assert "**refuted**" in verdict._repr_markdown_()
    assert "$$1 + 2 u + u^{2}$$" in verdict._repr_markdown_()


def test_routes_are_compared_with_each_other():
    one, point = mpmath.mpf(1), {"u": sp.Integer(2)}
    agreed = compare_routes({"a": one, "b": one + 1e-14}, point, 12, {"c": "too slow"})
    assert (agreed.status, agreed.digits) == ("agrees", 12)
    assert "too slow" in repr(agreed)
    refuted = compare_routes({"a": one, "b": one, "c": one + 1e-9}, point, 12, {})
    assert refuted.status == "refuted"
    assert refuted.witness.rhs == refuted.values["c"]
    assert compare_routes({"a": one}, point, 12, {"b": "no closed form"}).status == "undecided"
    assert not compare_routes({"a": one, "b": mpmath.nan}, point, 12, {})
