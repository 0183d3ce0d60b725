"""Routes to ruin probabilities that share no code with the engine for any claim law."""

from fractions import Fraction
from itertools import pairwise
from math import comb, factorial, floor

import mpmath
import numpy as np
from scipy import integrate, stats


def unit_claims_ruin(load, u):
    """psi(u) for claims of 1, with load = lambda / c: the M/D/1 waiting time, to 60 digits."""
    with mpmath.workdps(80 + 2 * int(u)):
        load, u = (mpmath.mpf(v.numerator) / v.denominator for v in map(Fraction, (load, u)))
        terms = (
            (load * (k - u)) ** k / factorial(k) * mpmath.exp(load * (u - k))
            for k in range(int(u) + 1)
        )
        return 1 - (1 - load) * mpmath.fsum(terms)


def pareto_ruin(shape, scale, rate, premium, u):
    """psi(u) for Lomax claims, as an integral along the branch cut of the transform."""
    with mpmath.workdps(25):
        shape, scale = mpmath.mpf(shape), mpmath.mpf(scale)
        margin = premium - rate * scale / (shape - 1)

        def jump(z):
            tail = scale * mpmath.exp(-scale * z) * mpmath.expint(shape, mpmath.mpc(-scale * z, 0))
            return mpmath.exp(-z * u) * abs(mpmath.im(margin / (premium - rate * tail))) / z

        ends = [0, *(mpmath.mpf(4) ** k / u for k in range(-3, 5))]
        return float(mpmath.quad(jump, ends) / mpmath.pi)


def panjer_bounds(ladder_cdf, load, u, cells=3000):
    """Bounds on psi(u), from ladder heights rounded down and up."""
    edges = np.linspace(0, u * (1 + 1 / cells), cells + 2)
    ladder = np.diff(ladder_cdf(edges))
    bounds = []
    for masses in (ladder, np.append(0, ladder[:-1])):
        beyond, tail = 1 - np.cumsum(masses), np.zeros(cells + 1)
        for k in range(cells + 1):
            earlier = masses[k:0:-1] @ tail[:k]
            tail[k] = load * (beyond[k] + earlier) / (1 - load * masses[0])
        bounds.append(tail[-1])
    return bounds


def seal_ruin(cdf, density, partial_mean, rate, premium, u, t, kinks=(), most=45):
    """psi(u, t) by Seal's formula. The three functions describe the sum of n >= 1 claims."""
    counts = np.arange(1, most)

    def mixed(function, level, time):
        return stats.poisson.pmf(counts, rate * time) @ [function(n, level) for n in counts]

    def survives_from_zero(time):
        level = premium * time
        return (
            np.exp(-rate * time)
            + mixed(cdf, level, time)
            - mixed(partial_mean, level, time) / level
        )

    ends = sorted({0, t, *(time for time in kinks if 0 < time < t)})
    returns = sum(
        integrate.fixed_quad(
            np.vectorize(lambda s: mixed(density, u + premium * s, s) * survives_from_zero(t - s)),
            *piece,
            n=8,
        )[0]
        for piece in pairwise(ends)
    )
    return 1 - np.exp(-rate * t) - mixed(cdf, u + premium * t, t) + premium * returns


def irwin_hall(integrations):
    """The exact density of a sum of n uniforms on (0, 1), integrated this many times."""

    def function(n, level):
        level, n = Fraction(level).limit_denominator(10**7), int(n)
        power = n - 1 + integrations
        terms = (
            (-1) ** k * comb(n, k) * (level - k) ** power for k in range(min(n, floor(level)) + 1)
        )
        return float(sum(terms) / factorial(power))

    return function


def stepwise_ruin(masses, rate, premium, u, t):
    """psi(u, t) for claims on 0, 1, 2, ..., stepping from one whole level of u + ct to the next."""
    top = floor(u + premium * t)
    times = [0, *((level - u) / premium for level in range(floor(u) + 1, top + 1)), t]
    alive = np.eye(top + 1)[0]
    for barrier, (start, stop) in enumerate(pairwise(times), floor(u)):
        after, term = np.zeros(top + 1), alive
        for n in range(60):
            after += stats.poisson.pmf(n, rate * (stop - start)) * term
            term = np.convolve(term, masses)[: top + 1]
        alive = np.where(np.arange(top + 1) <= barrier, after, 0)
    return 1 - alive.sum()
