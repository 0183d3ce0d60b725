import math

import mpmath
import numpy as np
import pytest

import ruin_sym as rs
from ruin_sym.symbols import beta, c, lam

CLAIMS = rs.Erlang(2, 1.7)
EXPONENTIAL = rs.Classical(rs.Exponential(2), arrival_rate=3, premium_rate=2)
MODELS = {
    "classical": rs.Classical(CLAIMS, arrival_rate=1.3, premium_rate=2.1),
    "renewal": rs.SparreAndersen(CLAIMS, waits=rs.Erlang(3, 4), premium_rate=2.1),
    "perturbed": rs.Perturbed(CLAIMS, arrival_rate=1.3, premium_rate=2.1, volatility=0.6),
    "gamma": rs.Classical(rs.Gamma(0.5, 0.7), arrival_rate=1.3, loading=0.3),
    "gamma waits": rs.SparreAndersen(rs.Exponential(2), waits=rs.Gamma(2.5, 2), loading=0.3),
}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def test_capital_for_exponential_claims():
    levels = np.array([0.9, 0.75, 0.7499999, 0.01, 1e-200])
    exact = [0, 0, -2 * math.log1p(-1e-7 / 0.75), 2 * math.log(75), 2 * math.log(0.75e200)]
    np.testing.assert_allclose(EXPONENTIAL.required_capital(levels), exact, rtol=1e-10)
    with mpmath.workdps(50):
        found = EXPONENTIAL.required_capital(0.01, digits=40)
        assert abs(found / (2 * mpmath.log(75)) - 1) < mpmath.mpf("1e-40")


@every_model
def test_capital_gives_the_probability_asked_for(model):
    assert model.ruin_probability()(model.required_capital(0.005)) == pytest.approx(0.005, rel=1e-7)


@pytest.mark.parametrize("name", ["classical", "renewal", "perturbed", "gamma"])
def test_capital_for_a_finite_horizon(name):
    model = MODELS[name]
    capital = model.required_capital(0.005, horizon=7)
    assert model.cdf("time")(capital, 7) == pytest.approx(0.005, rel=1e-7)


def test_without_net_profit_only_a_finite_horizon_has_a_capital():
    model = rs.Classical(CLAIMS, arrival_rate=1.3, loading=-0.1)
    assert model.cdf("time")(model.required_capital(0.1, 5), 5) == pytest.approx(0.1, rel=1e-8)
    for call in (
        lambda: model.required_capital(0.1),
        model.adjustment_coefficient,
        model.diffusion_approximation,
    ):
        with pytest.raises(rs.DoesNotExist, match="no net profit"):
            call()


def test_quantiles_of_an_exponential_deficit():
    levels = np.array([1e-9, 0.5, 1 - 2.0**-30])
    found = EXPONENTIAL.quantile("deficit", [1e-9, 0.5, "1 - 2**-30"], u=3)
    np.testing.assert_allclose(found, -np.log1p(-levels) / 2, rtol=1e-10)


@pytest.mark.parametrize("name", ["classical", "renewal", "perturbed"])
def test_quantiles_invert_the_cdf(name):
    model = MODELS[name]
    for coordinate in ("time", "surplus"):
        point = model.quantile(coordinate, 0.8, u=2.5)
        assert model.cdf(coordinate, given_ruin=True)(2.5, point) == pytest.approx(0.8, rel=1e-9)
    count = model.quantile("count", 0.8, u=2.5)
    below, at = model.cdf("count", given_ruin=True)(2.5, [count - 1, count])
    assert type(count) is int and below < 0.8 <= at


def test_a_quantile_inside_the_atom_of_oscillation_is_zero():
    assert MODELS["perturbed"].quantile("deficit", 0.01, u=2.5) == 0


@pytest.mark.parametrize("level", [0, 1, -0.1, math.nan])
def test_a_probability_must_be_inside_the_unit_interval(level):
    with pytest.raises(rs.InvalidInput, match="probability is"):
        EXPONENTIAL.required_capital(level)


@every_model
def test_lundberg_bound_and_asymptote(model):
    starts = np.array([0.5, 5, 150])
    psi = model.ruin_probability()(starts)
    assert (psi < model.lundberg_bound()(starts)).all()
    assert model.cramer_lundberg_approximation()(150) == pytest.approx(psi[-1], rel=2e-8, abs=0)


def test_de_vylder_is_exact_for_exponential_claims():
    model = rs.Classical(rs.Exponential(beta), arrival_rate=lam, premium_rate=c)
    assert rs.verify(model.de_vylder_approximation(), model.ruin_probability()).status == "proved"


@pytest.mark.parametrize("name", ["classical", "renewal", "perturbed"])
def test_moment_approximations_become_exact_at_a_thin_loading(name):
    """Two cumulants give R to a relative O(loading), and three to O(loading^2)."""
    keywords = {
        key: value for key, value in MODELS[name]._keywords.items() if key != "premium_rate"
    }
    model = type(MODELS[name])(CLAIMS, loading=1e-4, **keywords)

    def error(approximation):
        decay = math.log(approximation(0) / approximation(1e4)) / 1e4
        return abs(decay / float(model.adjustment_coefficient()) - 1)

    assert 1e-6 < error(model.diffusion_approximation()) < 1e-3
    assert error(model.de_vylder_approximation()) < 1e-7


def test_a_heavy_tail_has_its_own_asymptote_and_no_exponential_one():
    model = rs.Classical(rs.Pareto(2.5, 3), arrival_rate=1.3, loading=0.4)
    approximation = model.subexponential_approximation()
    assert approximation(7) == pytest.approx((3 / 10) ** 1.5 / 0.4, rel=1e-10)
    assert model.ruin_probability()(1e5) / approximation(1e5) == pytest.approx(1, abs=1e-2)
    for method in (model.R, model.adjustment_coefficient, model.lundberg_bound):
        with pytest.raises(rs.DoesNotExist, match="heavy tail"):
            method()
    with pytest.raises(rs.DoesNotExist, match="light tail"):
        EXPONENTIAL.subexponential_approximation()
