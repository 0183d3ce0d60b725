import math
import pickle
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.stats
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import ruin_sym as rs
from ruin_sym.symbols import beta

LAWS = [
    rs.Exponential(2.5),
    rs.Erlang(3, 1.7),
    rs.Hypoexponential([0.8, 2, 2]),
    rs.Mixture([rs.Exponential(3), rs.Exponential(4)], [4, -3]),
    rs.Mixture([rs.Erlang(2, 3), rs.Exponential(0.5)], [0.3, 0.7]),
    rs.PhaseType([0.6, 0.4], [[-2, 0.7], [0.3, -1.5]]),
    rs.PhaseType([1, 0, 0], [[-3, 3, 0], [0, -3, 3], [1, 0, -3]]),
]
every_law = pytest.mark.parametrize("law", LAWS, ids=str)


@every_law
def test_formulas_agree_with_the_matrix_form(law):
    start, generator = (np.array(part, float) for part in law.representation)
    exits = -generator.sum(axis=1)
    state = start[0] @ scipy.linalg.expm(0.9 * generator)
    assert law.survival([0.9, -1]) == pytest.approx([state.sum(), 1], rel=1e-12)
    assert law.pdf([0.9, -1]) == pytest.approx([state @ exits, 0], rel=1e-12)
    resolvent = np.linalg.inv(0.4 * np.eye(len(exits)) - generator)
    assert float(law.laplace(0.4)) == pytest.approx(start[0] @ resolvent @ exits, rel=1e-12)
    third = 6 * (start @ np.linalg.matrix_power(-generator, -3)).sum()
    assert float(law.moment(3)) == pytest.approx(third, rel=1e-12)


@every_law
def test_samples_follow_the_law(law):
    draws, edges = law.sample(40_000, seed=5), np.array([0, 0.3, 0.7, 1.2, 2, np.inf])
    expected = -np.diff(law.survival(edges)) * len(draws)
    assert scipy.stats.chisquare(np.histogram(draws, edges)[0], expected).pvalue > 1e-3


@every_law
def test_laws_are_values(law):
    copy = pickle.loads(pickle.dumps(law))
    assert copy == law and hash(copy) == hash(law)
    with pytest.raises(AttributeError, match="immutable"):
        law.rate = 2


def test_redundant_phases_are_dropped():
    assert rs.PhaseType([0.5, 0.5], [[-2, 0], [0, -2]]).polynomials == ((2,), (1, 2))


def test_the_transform_is_refused_where_it_diverges():
    assert rs.Exponential(2).laplace(-1) == 2
    with pytest.raises(rs.DoesNotExist, match="s = -3"):
        rs.Exponential(2).laplace(-3)


@pytest.mark.parametrize(
    ("value", "meant"),
    [
        (1.1, "11/10"),
        (1 / 3, "1/3"),
        (0.1 + 0.2, "30000000000000004/10**17"),
        (3.59e-10, "359/10**12"),
        (np.float32(1.1), "11/10"),
        (np.int64(7), "7"),
        (Fraction(2, 7), "2/7"),
        (Decimal("2.50"), "5/2"),
        (mpmath.mpf("1.1"), "11/10"),
        (sp.Float(1.1) * sp.sqrt(2), "11*sqrt(2)/10"),
        ("2^3/0.3", "80/3"),
    ],
)
def test_a_parameter_is_the_number_meant(value, meant):
    assert rs.Exponential(value).rate == sp.sympify(meant)


def test_weights_that_miss_one_by_rounding_are_renormalised():
    weights = np.random.default_rng(3).dirichlet(np.ones(7))
    law = rs.Mixture([rs.Exponential(k) for k in range(1, 8)], weights)
    assert sum(law.weights) == 1
    assert np.array(law.weights, float) == pytest.approx(weights, rel=1e-14)


TWO = [rs.Exponential(3), rs.Exponential(4)]


@pytest.mark.parametrize(
    ("build", "named"),
    [
        (lambda: rs.Exponential(-2), "is -2"),
        (lambda: rs.Exponential(math.nan), "is nan"),
        (lambda: rs.Exponential(math.inf), "is inf"),
        (lambda: rs.Exponential(True), "True"),
        (lambda: rs.Exponential(-beta), "-beta"),
        (lambda: rs.Exponential("1/0"), "1/0"),
        (lambda: rs.Erlang(2.5, 2), "2.5"),
        (lambda: rs.Hypoexponential([]), "empty"),
        (lambda: rs.Mixture(TWO, [0.5, 0.4]), "0.9"),
        (lambda: rs.Mixture(TWO, [0.5, 0.500001]), "1.000001"),
        (lambda: rs.Mixture(TWO, [1]), "1 weights"),
        (lambda: rs.Mixture(TWO, [5, -4]), "negative at x = 0"),
        (lambda: rs.Mixture(TWO, [-1e-9, 1 + 1e-9]), "negative at"),
        (
            lambda: rs.Mixture([rs.Erlang(k, 2) for k in (1, 2, 3)], [1, -2.0001, 2.0001]),
            "negative at",
        ),
        (lambda: rs.PhaseType([1, 0], [[-1, 1], [1, -1]]), "never absorbs"),
        (lambda: rs.PhaseType([1, 0], [[-1, 2], [0, -1]]), "sums to 1"),
        (lambda: rs.PhaseType([1, 0], [[-1, -2], [0, -1]]), "is -2"),
        (lambda: rs.PhaseType([0.3, 0.4], [[-1, 0], [0, -2]]), "0.7"),
        (lambda: rs.PhaseType([1, 0], [[-1, 0]]), "1 rows"),
        (lambda: rs.Exponential(beta).sample(3), "beta"),
    ],
)
def test_bad_parameters_are_named(build, named):
    with pytest.raises(rs.InvalidInput, match=named):
        build()


def test_a_string_is_never_run(tmp_path):
    mark = tmp_path / "ran"
    with pytest.raises(rs.InvalidInput, match="cannot read"):
        rs.Exponential(f"open({str(mark)!r}, 'w').write('1')")
    assert not mark.exists()


PIECES = ["1", "9", "0", "2.5", "1e9", "beta", "pi", "inf", "+", "-", "*", "/", "**", "(", ")"]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.text(max_size=20)
    | st.lists(st.sampled_from([*PIECES, "exp(", "log(", "sqrt("])).map("".join)
)
def test_any_string_gives_a_rate_or_a_ruin_error(text):
    try:
        rate = rs.Exponential(text).rate
    except rs.RuinError as error:
        assert str(error)
    else:
        assert rate.is_positive is not False and not rate.atoms(sp.Float)
