import io

import numpy as np
import pytest
from matplotlib.figure import Figure

import ruin_sym as rs
from ruin_sym.symbols import lam

MODEL = rs.Classical(rs.Exponential(2), arrival_rate=3, premium_rate=2)
PSI = MODEL.ruin_probability()


@pytest.fixture
def ax():
    axes = Figure().subplots()
    yield axes
    axes.figure.savefig(io.BytesIO(), dpi=30)  # labels are typeset only now


def test_a_curve(ax):
    assert PSI.plot(u=(0, 8), ax=ax, log=True, style={"color": "k"}) is ax
    (line,) = ax.lines
    np.testing.assert_allclose(line.get_ydata(), 0.75 * np.exp(-line.get_xdata() / 2), rtol=1e-10)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$u$", r"$\psi(u)$")
    assert (ax.get_yscale(), line.get_color()) == ("log", "k")


def test_a_family_runs_along_the_interval(ax):
    psi = rs.Classical(rs.Exponential(2), arrival_rate=lam, premium_rate=2).ruin_probability()
    psi.plot(lam=[1, 2.5], u=(0, 3), ax=ax)
    assert [text.get_text() for text in ax.get_legend().texts] == [
        r"$\lambda = 1$",
        r"$\lambda = 2.5$",
    ]
    assert [line.get_ydata()[0] for line in ax.lines] == pytest.approx([1 / 4, 2.5 / 4])


def test_a_heat_map_has_its_first_interval_across(ax):
    law = MODEL.density("deficit")
    law.plot(u=(0, 4), y=(0, 1), points=5, ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$u$", "$y$")
    assert ax.collections[0].get_array()[0, 4] == pytest.approx(0.75 * np.exp(-2) * 2)
    assert ax.figure.axes[1].get_ylabel() == "$g(u, y)$"


def test_counts_are_points(ax):
    MODEL.density("count").plot(n=(1, 12), u=1.5, ax=ax)
    (line,) = ax.lines
    assert list(line.get_xdata()) == list(range(1, 13))
    assert (line.get_linestyle(), ax.get_title()) == ("None", "$u = 1.5$")


@pytest.mark.parametrize(
    "quantity",
    [
        MODEL.covariance("time", "count"),
        MODEL.cdf("time", given_ruin=True).subs(t=2),
        MODEL.gerber_shiu().diff("r").subs(r=0.5, delta=0.1),
        PSI / MODEL.lundberg_bound(),
    ],
    ids=lambda quantity: quantity.label.text,
)
def test_labels_are_mathematics(quantity, ax):
    assert quantity.plot(u=(0, 1), points=3, ax=ax).get_ylabel().startswith("$")


def test_sample_paths(ax):
    paths = MODEL.sample_paths(0.5, horizon=9, paths=8, seed=4)
    MODEL.plot_paths(0.5, horizon=9, paths=8, seed=4, ax=ax)
    crosses = [line for line in ax.lines if line.get_marker() == "x"]
    assert 0 < len(crosses) == paths.ruined.sum() < 8
    assert all(cross.get_ydata()[0] < 0 for cross in crosses)
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), paths.paths[0][1])


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"u": 1}, "0 of the values"),
        ({"u": (3, 1)}, "finite interval"),
        ({"u": (0, np.inf)}, "finite interval"),
        ({"u": [0, np.inf]}, "includes inf"),
        ({"u": (0, 1), "kind": "heatmap"}, "two intervals"),
        ({"u": (0, 1), "kind": "pie"}, "pie"),
        ({"u": (0, 1), "color": "red"}, "does not depend on color"),
        ({"u": (0, 1), "ax": 3}, "ax is 3"),
    ],
)
def test_bad_requests(options, complaint):
    with pytest.raises(rs.InvalidInput, match=complaint):
        PSI.plot(**options)


def test_values_out_of_order_are_drawn_in_order(ax):
    [line] = PSI.plot(u=[3, 1, 2], ax=ax).lines
    assert list(line.get_xdata()) == [1, 2, 3]
    np.testing.assert_allclose(line.get_ydata(), PSI([1, 2, 3]))


def test_an_unknown_style_is_named(ax):
    with pytest.raises(rs.InvalidInput, match="colour"):
        PSI.plot(u=(0, 1), style={"colour": "red"}, ax=ax)
