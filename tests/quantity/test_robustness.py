"""Limits, threads, interruptions and executors."""

import sys
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import numpy as np
import pytest
from support.executors import dask_executor, process_pool  # noqa: F401

import ruin_sym as rs
from ruin_sym.symbols import c, r

MODEL = rs.Classical(rs.Erlang(2, 1.7), arrival_rate=1.3, premium_rate=2.1)


@pytest.mark.parametrize(
    "call",
    [
        lambda: rs.Erlang(10**6, 1),
        lambda: rs.Mixture([rs.Erlang(400, 2), rs.Erlang(400, 3)], [0.5, 0.5]),
        lambda: rs.Exponential("9**9**9"),
        lambda: rs.Exponential("1e999999999"),
        lambda: rs.Exponential("(" * 500 + "2" + ")" * 500),
        lambda: rs.Exponential("1+" * 10**6 + "1"),
        lambda: rs.Weibull("1e-400", 2),
        lambda: MODEL.ruin_probability()("10**400", digits=10),
        lambda: MODEL.moment(time=1000),
        lambda: MODEL.rho().diff(r, 1000),
        lambda: MODEL.ruin_probability()(1, digits=10**7),
        lambda: MODEL.density("count")(1, 10**12),
        lambda: MODEL.cdf("time")(np.ones((10**5, 1)), np.ones(10**5)),
        lambda: MODEL.ruin_probability()(range(10**12)),
    ],
)
def test_limits(call):
    with pytest.raises(rs.LimitExceeded):
        call()


def test_threads_at_different_precisions():
    def value(digits):
        model = rs.Classical(rs.Exponential(2), arrival_rate=3, premium_rate=digits)
        return model.mean("count")(1.5, digits=digits, method=("formula", "inversion")[digits % 2])

    requests = list(range(20, 100, 3))
    with ThreadPoolExecutor(8) as threads:
        values = list(threads.map(value, requests))
    assert (mpmath.mp.dps, flint.ctx.prec) == (15, 53)
    with mpmath.workdps(120):
        for digits, found in zip(requests, values, strict=True):
            exact = 2 * (digits + mpmath.mpf(9) / 2) / (2 * digits - 3)
            assert abs(found / exact - 1) < mpmath.mpf(10) ** -digits


@pytest.mark.parametrize("method", ["formula", "inversion"])
@pytest.mark.parametrize("calls_before", [30, 150, 600, 1500])
def test_an_interruption_leaves_precision_and_caches_sound(calls_before, method):
    premium = 2 + calls_before
    quantity = rs.Classical(rs.Exponential(2), arrival_rate=3, premium_rate=premium).variance(
        "time"
    )
    remaining = calls_before

    def interrupt(frame, event, argument):
        nonlocal remaining
        ours = (
            "ruin_sym" in frame.f_code.co_filename and "precision" not in frame.f_code.co_filename
        )
        if ours and not frame.f_code.co_name.startswith("<"):
            remaining -= 1
            if not remaining:
                raise KeyboardInterrupt

    sys.settrace(interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            quantity(np.arange(30), digits=40, method=method)
    finally:
        sys.settrace(None)
    assert (mpmath.mp.dps, flint.ctx.prec) == (15, 53)
    exact = (2 * premium + 3 + 12 * 5) / (2 * premium - 3) ** 3
    assert quantity(5, method=method) == pytest.approx(exact, rel=1e-10)


@pytest.mark.parametrize("kind", ["process_pool", "dask_executor"])
def test_a_sweep_gives_the_same_numbers_on_any_executor(kind, request):
    executor = request.getfixturevalue(kind)
    psi = rs.Classical(rs.Erlang(2, 1.7), arrival_rate=1.3, premium_rate=c).cdf("time")
    sweep = {"u": np.array([[0.5], [4.0]]), "t": 7, "c": [1.2, 1.9, 2.6]}
    np.testing.assert_array_equal(psi(**sweep, executor=executor), psi(**sweep))
