import math
import pickle

import numpy as np
import pytest
import sympy as sp

import ruin_sym as rs
from ruin_sym.symbols import beta, c, lam, sigma, theta, u

CLAIMS = rs.Erlang(2, 1.7)
MODELS = [
    rs.Classical(CLAIMS, arrival_rate=1.3, premium_rate=2.1),
    rs.SparreAndersen(CLAIMS, waits=rs.Erlang(3, 4), premium_rate=2.1),
    rs.Perturbed(CLAIMS, arrival_rate=1.3, premium_rate=2.1, volatility=0.6),
]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_models_are_values(model):
    copy = pickle.loads(pickle.dumps(model))
    assert copy == model and hash(copy) == hash(model) and repr(copy) == repr(model)
    with pytest.raises(AttributeError, match="immutable"):
        model.process = None


def test_a_loading_stays_a_loading_under_substitution():
    model = rs.Classical(rs.Exponential(beta), arrival_rate=lam, loading=theta)
    assert model.ruin_probability().assumptions == ()
    numeric = model.subs({beta: 2, lam: 3, theta: 0.25})
    assert (numeric.loading, numeric.premium_rate) == (sp.Rational(1, 4), sp.Rational(15, 8))


def test_zero_volatility_is_the_classical_model():
    perturbed = rs.Perturbed(CLAIMS, arrival_rate=1.3, premium_rate=2.1, volatility=sigma)
    assert perturbed.ruin_probability().subs(sigma, 0).expr == MODELS[0].ruin_probability().expr
    assert perturbed.cdf("time")(0, 3, sigma=0) == MODELS[0].cdf("time")(0, 3)
    assert perturbed.ruin_probability(cause="oscillation")(2, sigma=0) == 0
    by_formula = perturbed.mean("time").lambdify()(2, [0, 0.6])
    assert by_formula == pytest.approx([MODELS[k].mean("time")(2) for k in (0, 2)], rel=2e-10)


def test_ruin_from_zero_is_immediate_with_diffusion():
    model = MODELS[2]
    assert model.cdf("time", "count", "deficit")(0, 0, 0, 0) == 1
    assert list(model.density("count")(0, [0, 1, 2])) == [1, 0, 0]
    assert model.ruin_probability(cause="claim")(0) == model.mean("time")(0) == 0
    with pytest.raises(rs.DoesNotExist, match="u = 0"):
        model.mean("deficit", cause="claim")(0)


def test_given_ruin_with_a_cause_conditions_on_that_cause():
    assert MODELS[2].cdf("time", cause="claim", given_ruin=True)(2, np.inf) == 1


def test_factorial_moments_combine_to_raw_ones():
    model = MODELS[1]
    combined = sum(weight * model.factorial_moment(k)(2) for k, weight in [(1, 1), (2, 3), (3, 1)])
    assert combined == pytest.approx(model.moment(count=3)(2, method="formula"), rel=2e-10)


def test_phase_type_form_of_the_example_of_xu_and_tang():
    claims = rs.PhaseType(["1/2", "1/2"], [[-3, 0], [0, -7]])
    form = rs.SparreAndersen(claims, waits=rs.Exponential(1), premium_rate=1 / 3).phase_type_form()
    assert form.initial == sp.Matrix([["1/2", "3/14"]])
    assert form.generator == sp.Matrix([["-3/2", "9/14"], ["7/2", "-11/2"]])
    assert form.exponential()[0, 1] == 9 * (sp.exp(-u) - sp.exp(-6 * u)) / 70


@pytest.mark.parametrize(
    "claims",
    [
        rs.PhaseType([0.6, 0.4], [[-2, 0.7], [0.3, -1.5]]),
        rs.Mixture([rs.Exponential(2), rs.Erlang(2, 2)], [0.3, 0.7]),
    ],
    ids=["minimal", "redundant phase"],
)
@pytest.mark.parametrize("waits", [rs.Exponential(0.9), rs.Erlang(2, 2)], ids=str)
def test_phase_type_form_gives_the_ruin_probability(claims, waits):
    model = rs.SparreAndersen(claims, waits=waits, premium_rate=1.5)
    form = model.phase_type_form()
    value = complex(sum(form.initial * form.exponential(1.2)).evalf(20))
    assert value == pytest.approx(model.ruin_probability()(1.2), rel=1e-10)


@pytest.mark.parametrize(
    ("build", "named"),
    [
        (lambda: rs.Classical(CLAIMS, arrival_rate=-2, premium_rate=3), "arrival_rate is -2"),
        (lambda: rs.Classical(CLAIMS, arrival_rate=math.nan, loading=1), "arrival_rate is nan"),
        (lambda: rs.Classical(CLAIMS, arrival_rate=2, premium_rate=3, loading=0.1), "exactly one"),
        (lambda: rs.Classical(CLAIMS, arrival_rate=2), "exactly one"),
        (lambda: rs.Classical(CLAIMS, arrival_rate=2, loading=-1.5), "loading is -3/2"),
        (lambda: rs.Classical(CLAIMS, arrival_rate=u, premium_rate=c), "name of an argument"),
        (lambda: rs.Classical("Erlang", arrival_rate=2, loading=1), "claims is 'Erlang'"),
        (lambda: rs.Classical(rs.Pareto(0.8, 2), arrival_rate=2, loading=1), "finite mean"),
        (
            lambda: rs.Perturbed(CLAIMS, arrival_rate=2, loading=1, volatility=-3),
            "volatility is -3",
        ),
        (lambda: rs.SparreAndersen(CLAIMS, waits=2, loading=1), "waits is 2"),
        (lambda: MODELS[0].density("severity"), "severity"),
        (lambda: MODELS[0].cdf("time", "time"), "repeat"),
        (lambda: MODELS[0].cdf(), "at least one"),
        (lambda: MODELS[0].moment(time=1.5), "1.5"),
        (lambda: MODELS[0].ruin_probability(cause="jump"), "jump"),
        (lambda: MODELS[0].gerber_shiu(u), "penalty is u"),
        (lambda: MODELS[0].lundberg_roots(r=2), "r is 2"),
    ],
)
def test_bad_input_names_the_value(build, named):
    with pytest.raises(rs.InvalidInput, match=named):
        build()


def test_finite_time_ruin_probability():
    """Dickson (2008), Table 1."""
    model = rs.Classical(rs.Erlang(2, 2), arrival_rate=1, premium_rate=1.1)
    assert model.finite_time_ruin_probability()(10, 100) == pytest.approx(0.1892, abs=5e-5)


@pytest.mark.parametrize(
    "ask",
    [
        lambda m: m.ruin_probability()(2),
        lambda m: m.gerber_shiu("x*exp(-y)")(2, 0.1, 0.8),
        lambda m: m.gerber_shiu_transform()(0.7, 0.1, 0.8),
        lambda m: m.rho().diff("r")(0.1, 0.8),
        lambda m: m.R().diff("delta")(0.1, 0.8),
        lambda m: m.moment(1, 2, 1, 1)(2),
        lambda m: m.correlation("time", "count")(2),
        lambda m: m.cdf("time", "count", "surplus", "deficit")(2, 3, 4, 1.5, 0.8),
        lambda m: m.cramer_lundberg_approximation()(2),
        lambda m: m.de_vylder_approximation()(2),
        lambda m: m.quantile("time", 0.4, u=2),
        lambda m: m.required_capital(0.02, horizon=6),
        lambda m: float(m.variance("time").expr.subs(u, 2)),
    ],
)
def test_exponential_waits_give_the_classical_answers(ask):
    # Written with two phases, so that the renewal code runs.
    waits = rs.PhaseType([0.25, 0.75], [[-1.3, 0], [0, -1.3]])
    renewal = rs.SparreAndersen(CLAIMS, waits=waits, premium_rate=2.1)
    assert not renewal.process.is_poisson
    assert ask(renewal) == pytest.approx(ask(MODELS[0]), rel=2e-10)
