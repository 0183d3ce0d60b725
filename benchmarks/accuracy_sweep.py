"""Compare floats with multiprecision over random models, quantities and points.

The multiprecision value is taken in other units of money and time, so that the two sides share
neither nodes nor rounding. Exit status 1 means a value missed the promised 1e-10.

    python benchmarks/accuracy_sweep.py --cases 800
"""

import argparse
import random
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import mpmath
import numpy as np
from tqdm import tqdm

import ruin_sym as rs

PROMISE = 1e-10
DIGITS = 18
POINTS_PER_CASE = 3
SMALLEST = np.finfo(float).tiny
COORDINATES = {"time": "t", "count": "n", "surplus": "x", "deficit": "y"}
ONE = Fraction(1)


def number(rng: random.Random, low: float, high: float) -> Fraction:
    """Log-uniform, with three digits so that its float stands for it."""
    return Fraction(f"{low * (high / low) ** rng.random():.2e}")


def random_law(rng: random.Random, most_phases: int) -> Callable[[Fraction], object]:
    """A law as a function of the unit in which it is measured."""
    a, b, c = (number(rng, 0.3, 5) for _ in range(3))
    shape = rng.randint(2, most_phases)
    weight = Fraction(rng.randint(1, 9), 10)
    far = a * rng.choice([10**3, 10**6])
    near = a * (1 + Fraction(1, 10**9))

    def mixed(first: object, second: object) -> object:
        return rs.Mixture([first, second], weights=[weight, 1 - weight])

    return rng.choice(
        [
            lambda k: rs.Exponential(a / k),
            lambda k: rs.Erlang(2, a / k),
            lambda k: rs.Erlang(shape, a / k),
            lambda k: rs.Hypoexponential([a / k, b / k, c / k]),
            lambda k: rs.Hypoexponential([a / k, near / k]),
            lambda k: mixed(rs.Exponential(a / k), rs.Exponential(b / k)),
            lambda k: mixed(rs.Exponential(a / k), rs.Exponential(far / k)),
            lambda k: mixed(rs.Erlang(3, a / k), rs.Exponential(b / k)),
            lambda k: rs.PhaseType(  # a cycle, so that two poles are complex
                [weight, 1 - weight, 0],
                [[-a / k, a / k, 0], [0, -a / k, a / k], [a / k / 2, 0, -a / k]],
            ),
        ]
    )


def random_model(rng: random.Random) -> Callable[[Fraction, Fraction], object]:
    """A model as a function of the units of money and time."""
    claims, waits = random_law(rng, 8), random_law(rng, 4)
    rate = number(rng, 0.2, 5)
    loading = rng.choice(
        [number(rng, 0.02, 3)] * 5 + [number(rng, 1e-6, 1e-2), Fraction(0), -number(rng, 0.01, 0.8)]
    )
    noise = rng.choice([number(rng, 0.1, 3)] * 3 + [number(rng, 1e-4, 100)])
    return rng.choice(
        [
            lambda m, s: rs.Classical(claims(m), arrival_rate=rate / s**2, loading=loading),
            lambda m, s: rs.SparreAndersen(claims(m), waits=waits(s**2), loading=loading),
            lambda m, s: rs.Perturbed(
                claims(m), arrival_rate=rate / s**2, loading=loading, volatility=noise * m / s
            ),
        ]
    )


@dataclass(frozen=True)
class Request:
    """A method of the model, and the powers of money and time in the unit of its result."""

    method: str
    arguments: tuple[str, ...]
    options: dict[str, object]
    money: int = 0
    time: int = 0

    def of(self, model: object) -> rs.Quantity:
        return getattr(model, self.method)(*self.arguments, **self.options)


def random_request(rng: random.Random, is_perturbed: bool) -> Request:
    cause = {"cause": rng.choice([None, "claim", "oscillation"])} if is_perturbed else {}
    chosen = tuple(rng.sample(list(COORDINATES), rng.choice([1, 1, 2, 2, 3])))
    amounts = len({"surplus", "deficit"} & set(chosen))
    orders = {name: rng.choice([0, 0, 1, 2, 4]) for name in COORDINATES}
    requests = [
        *[Request("cdf", chosen, cause)] * 3,
        *[Request("density", chosen, cause, -amounts, -("time" in chosen))] * 3,
        Request(
            "moment", (), orders | cause, orders["surplus"] + orders["deficit"], orders["time"]
        ),
        Request("gerber_shiu", (), cause),
    ]
    if is_perturbed:
        requests.append(Request(rng.choice(["surviving_density", "increment_density"]), (), {}, -1))
    return rng.choice(requests)


def random_point(rng: random.Random, names: list[str], model: object) -> dict[str, Fraction]:
    claim, wait = float(model.process.claims.mean), float(model.process.waits.mean)
    wide = rng.random() < 0.25
    point = {
        "u": number(rng, claim / 20, claim * (1000 if wide else 20)) * (rng.random() > 0.1),
        "t": number(rng, wait * 1e-6, wait * 1e6) if wide else number(rng, wait / 10, wait * 100),
        "n": Fraction(int(number(rng, 0.7, 60 if "t" in names else 1e5 if wide else 100))),
        "x": number(rng, claim / (1000 if wide else 10), claim * 15),
        "y": number(rng, claim / (1000 if wide else 10), claim * 15),
        "delta": number(rng, 1e-6 / wait, 100 / wait),
        "r": 1 - number(rng, 1e-6, 0.99),
    }
    if point["u"] and rng.random() < 0.1:
        point["x"] = point["u"]
    return {name: point[name] for name in names}


@dataclass(frozen=True)
class Outcome:
    description: str
    errors: list[float]
    refusal: str | None
    seconds: float


def run_case(seed: int) -> Outcome:
    rng, start = random.Random(seed), time.process_time()
    in_units = random_model(rng)
    money, root_of_time = number(rng, 1e-3, 1e9), number(rng, 1e-2, 1e2)
    model, rescaled = in_units(ONE, ONE), in_units(money, root_of_time)
    request = random_request(rng, isinstance(model, rs.Perturbed))
    quantity, twin = request.of(model), request.of(rescaled)
    names = [symbol.name for symbol in quantity.arguments]
    points = [random_point(rng, names, model) for _ in range(POINTS_PER_CASE)]
    columns = {name: [float(point[name]) for point in points] for name in names}
    clock = root_of_time**2
    units = {"u": money, "x": money, "y": money, "t": clock, "delta": 1 / clock}
    factor = money**request.money * clock**request.time
    errors, refusal = [], None
    try:
        for point, value in zip(points, quantity(**columns, method="inversion"), strict=True):
            moved = {name: point[name] * units.get(name, 1) for name in names}
            truth = twin(**moved, digits=DIGITS, method="inversion")
            with mpmath.workdps(2 * DIGITS):
                truth = truth * factor.denominator / factor.numerator
                is_underflow = value == 0 and abs(truth) < SMALLEST
                errors.append(
                    0.0 if is_underflow else float(abs(value - truth) / (truth or SMALLEST))
                )
    except rs.DoesNotExist:
        pass
    except rs.RuinError as error:
        refusal = str(error)
    description = (
        f"seed {seed}: {model} {request.method}{request.arguments} {request.options} {columns}"
    )
    return Outcome(description, errors, refusal, time.process_time() - start)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=800)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.cases)
    outcomes = [run_case(seed) for seed in tqdm(seeds, disable=None)]
    errors = [abs(error) for outcome in outcomes for error in outcome.errors]
    wrong = [outcome for outcome in outcomes if not all(abs(e) <= PROMISE for e in outcome.errors)]
    refused = [outcome for outcome in outcomes if outcome.refusal]
    for outcome in wrong:
        print("WRONG", outcome.description, outcome.errors)
    for outcome in refused:
        print("REFUSED", outcome.description, outcome.refusal)
    print(
        f"{len(outcomes)} cases, {len(errors)} values, worst relative error {max(errors):.1e}; "
        f"{len(wrong)} wrong, {len(refused)} refused; "
        f"{sum(outcome.seconds for outcome in outcomes):.0f} s of processor time"
    )
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
