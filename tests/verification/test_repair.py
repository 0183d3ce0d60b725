import pytest
import sympy as sp

import ruin_sym as rs
from ruin_sym.symbols import beta, c, delta, lam, r, u
from ruin_sym.verification import MatrixExp, verify

MODEL = rs.Classical(rs.Exponential(beta), arrival_rate=lam, premium_rate=c)
COVARIANCE = beta * lam * (2 * c + u * (beta * c + lam)) / (beta * c - lam) ** 3
j, k = sp.symbols("j k", integer=True, nonnegative=True)


@pytest.mark.parametrize(
    ("slip", "edit"),
    [
        (r"\frac{\beta\lambda(2c+u(\beta c-\lambda))}{(\beta c-\lambda)^3}", "sign of -lambda"),
        (r"\frac{\beta\lambda(2c+u(\beta c+\lambda))}{(\lambda-\beta c)^3}", "sign of the whole"),
        (r"\frac{\beta\lambda(2c+u(\beta c+\lambda))}{(\beta c-\lambda)^2}", "**(-3)"),
        (r"\frac{\beta\lambda(2c+u^2(\beta c+\lambda))}{(\beta c-\lambda)^3}", "u**2 to u"),
        (r"\frac{\beta\lambda(c+u(\beta c+\lambda))}{(\beta c-\lambda)^3}", "by 2"),
        (r"\frac{\beta\lambda(17c+u(\beta c+\lambda))}{(\beta c-\lambda)^3}", "by 2/17"),
        (r"\frac{\beta\lambda(2c+u(\beta c+\lambda))}{(\beta c-7\lambda)^3}", "-7*lambda by 1/7"),
        (r"\frac{\beta\lambda(2c+u(\beta\beta+\lambda))}{(\beta c-\lambda)^3}", "beta**2"),
        (r"\frac{\beta\lambda(2u+u(\beta c+\lambda))}{(\beta c-\lambda)^3}", "u to c"),
        (r"\frac{\beta\lambda(2c+u(c+\lambda))}{(\beta c-\lambda)^3}", "by beta"),
    ],
)
def test_one_slip_is_repaired(slip, edit):
    repair = verify(MODEL.covariance("time", "count"), slip).repair
    assert edit in str(repair)
    assert sp.cancel(repair.expr - COVARIANCE) == 0


def test_the_written_side_is_repaired_wherever_it_stands():
    repair = verify(COVARIANCE * 3, MODEL.covariance("time", "count")).repair
    assert (repair.side, repair.expr) == ("left", COVARIANCE)


def test_a_formula_in_the_claim_moments_is_repaired():
    general = rs.Classical(rs.GeneralClaims(), arrival_rate=lam, premium_rate=c)
    slope = general.rho().diff(r).subs({r: 1, delta: 0})
    assert "sign" in verify(slope, r"-\lambda/(c + \lambda m_1)").repair.edit


def test_the_search_survives_astronomical_values():
    assert verify(sp.exp(sp.exp(sp.exp(u + 3))), u**u**u).repair is None


def test_two_slips_get_no_suggestion():
    twice_wrong = beta * lam * (2 * c - u * (beta * c + lam)) / (beta * c - lam) ** 2
    verdict = verify(MODEL.covariance("time", "count"), twice_wrong)
    assert verdict.status == "refuted"
    assert verdict.repair is None


def test_an_edit_that_suits_only_the_witness_is_not_suggested():
    assert verify(sp.Piecewise((u, u < 100), (u + 1, True)), 2 * u).repair is None


def test_a_slip_inside_a_sum_is_repaired():
    wrong = sp.Sum(sp.binomial(k, j) * u ** (j + 1), (j, 0, k))
    assert verify((1 + u) ** k, wrong).repair is not None
    series = sp.Sum(u**j / sp.factorial(j + 1), (j, 1, sp.oo))
    assert verify(sp.exp(u) - 1, series).repair.expr.function == u**j / sp.factorial(j)
    from_zero = sp.Sum(u**j / sp.factorial(j), (j, 0, sp.oo))
    assert verify(sp.exp(u) - 1, from_zero).repair.expr.limits[0][1] == 1


def test_the_mixed_derivative_of_dickson_2012_is_repaired_unaided():
    R = MODEL.R().expr

    def formula(one):
        product = u * (2 + u * (beta - R)) * R.diff(r) * R.diff(delta)
        return (product - ((beta - R) * u + one) * R.diff(r, delta)) * sp.exp(-R * u) / beta

    repair = verify(MODEL.gerber_shiu().diff(r, delta), formula(-1)).repair
    assert repair.edit.startswith("change the sign of -1 in ")
    assert repair.expr == formula(+1)


def test_the_generator_of_xu_2013_is_repaired_unaided():
    generator, ones = sp.ImmutableMatrix([[-3, 0], [0, -7]]), sp.ImmutableMatrix([1, 1])
    ladder = sp.ImmutableMatrix([["1/2", "3/14"]])
    claims = rs.PhaseType(["1/2", "1/2"], generator.tolist())
    model = rs.Classical(claims, arrival_rate=1, premium_rate="1/3")
    transcribed = sp.MatAdd(generator, sp.MatMul(generator, ones, ladder))
    formula = sp.MatMul(ladder, MatrixExp(sp.MatMul(u, transcribed)), ones)
    repair = verify(model.ruin_probability(), formula).repair
    assert repair.edit.startswith("change the sign of ")
    (exponential,) = repair.expr.atoms(MatrixExp)
    assert exponential.args[0].doit().as_explicit() == u * (generator - generator * ones * ladder)
