"""The note's integrals as they are written, by quadrature. Nothing here uses a transform.

The integrands have narrow peaks, so each range of integration follows its peak.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from ruin_sym.papers.nested import Function, Values, integral, onwards
from ruin_sym.papers.sides import convolution_sum, poisson_weights

_REACH = 7.5  # in standard deviations; the Gaussian density falls by 1e-12
_MOST_CLAIMS = 24
_NEAR_ZERO = 1e-7  # (10) has no value at a surplus of 0, where H vanishes


class Note:
    """The note's functions for one model, whose claims mix Erlangs of one rate."""

    def __init__(self, claims: Any, lam: float, c: float, sigma: float) -> None:
        self.claims, self.lam, self.c, self.sigma, self.D = claims, lam, c, sigma, sigma**2 / 2
        self.p = convolution_sum(claims, [0, 1])

    def gaussian(self, t: Values, x: Values) -> Values:
        return np.exp(-((x - self.c * t) ** 2) / (4 * self.D * t)) / (
            2 * np.sqrt(np.pi * self.D * t)
        )

    def _smoothed(self, density: Function, t: Values, x: Values, nodes: int = 36) -> Values:
        """The integral over z > 0 in (6)."""
        centre, reach = self.c * t - x, _REACH * self.sigma * np.sqrt(t)
        ends = np.maximum(centre - reach, 0), centre + np.hypot(np.minimum(centre, 0), reach)
        return integral(lambda z: self.gaussian(t, z + x) * density(z), *ends, nodes=nodes)

    def g(self, t: Values, n: int, x: Values) -> Values:
        """(6)."""
        chance = np.exp(-self.lam * t) * (self.lam * t) ** n / math.factorial(n)
        if n == 0:
            return chance * self.gaussian(t, x)
        return chance * self._smoothed(convolution_sum(self.claims, [0] * n + [1]), t, x)

    def g_tilde(self, t: Values, r: float, x: Values) -> Values:
        """(13): the sum over n of r^n g_t(n, x), written out with the convolutions of r p."""
        compound = convolution_sum(self.claims, poisson_weights(self.lam * r * t, _MOST_CLAIMS))
        with_claims = self._smoothed(compound, t, x, nodes=48)
        return np.exp(-self.lam * t) * (self.gaussian(t, x) + with_claims)

    def hitting_transform(self, r: float, delta: float, x: float) -> Values:
        """The right side of (7)."""
        return sum(
            r**n * self.discounted_hitting(partial(self.g, n=n, x=x), delta, x)
            for n in range(_MOST_CLAIMS)
        )

    def discounted_hitting(self, g: Function, delta: float, x: float) -> Values:
        """The integral over all s of e^{-delta s} (x / s) g(s), taken in log s."""
        ends = np.log([self._soonest(x), x / self.c, x / self.c + 24 / delta])
        return integral(lambda v: np.exp(-delta * np.exp(v)) * x * g(np.exp(v)), *ends, nodes=28)

    def _soonest(self, x: Values) -> Values:
        """The time before which a rise of x is `_REACH` standard deviations away."""
        noise = _REACH * self.sigma
        return (2 * x / (noise + np.sqrt(noise**2 + 4 * self.c * x))) ** 2

    def after_hitting(self, function: Function, t: Values, x: Values) -> Values:
        """The integral over s < t of function(s, t - s), which holds the density of rising by x.

        That peaks at s of order x^2, so the first half is taken in log s.
        """
        start = np.log(np.minimum(self._soonest(x), t / 20))
        early = integral(
            lambda v: np.exp(v) * function(np.exp(v), t - np.exp(v)), start, np.log(t / 2), nodes=40
        )
        late = integral(lambda v: 2 * v * function(t - v**2, v**2), 0, np.sqrt(t / 2), nodes=28)
        return early + late

    def H(self, n: int, t: Values, u: float, x: Values) -> Values:
        """(10)."""

        def integrand(s: Values, rest: Values) -> Values:
            return sum(x / s * self.g(s, k, x) * self.g(rest, n - k, -u) for k in range(n + 1))

        return self.g(t, n, x - u) - self.after_hitting(integrand, t, x)

    def _over_surplus(self, function: Function, t: Values, u: float, *breaks: Values) -> Values:
        """An integral over the surplus at time t, which peaks at u + c t if no claim has come."""
        centre, reach = u + self.c * t, _REACH * self.sigma * np.sqrt(t)
        ends = np.broadcast_arrays(0, centre - reach, centre, centre + reach, *breaks)
        return integral(
            function, *np.sort(np.clip(ends, _NEAR_ZERO, centre + reach), axis=0), nodes=18
        )

    def _claim_survival(self, x: Values) -> Values:
        from scipy.special import gammaincc

        terms = self.claims.erlang_terms
        return sum(
            float(weight) * gammaincc(shape, float(rate) * x) for weight, shape, rate in terms
        )

    def omega_s(self, n: int, t: float, u: float) -> Values:
        """Theorem 4, ruin by a claim."""
        return self.lam * self._over_surplus(
            lambda x: self.H(n - 1, t, u, x) * self._claim_survival(x), t, u, u / 2
        )

    def omega_s_in_proof(self, n: int, t: float, u: float) -> Values:
        def integrand(x: Values) -> Values:
            beyond = integral(lambda y: self.p(x + y), *onwards(0, 1))
            return self.H(n - 1, t, u, x) * self.lam * beyond

        return self._over_surplus(integrand, t, u, u / 2)

    def falling(self, level: Values, s: Values) -> Values:
        """The density in s of falling from `level` to 0 with no claim."""
        exponent = self.lam * s + (level + self.c * s) ** 2 / (4 * self.D * s)
        return level / (2 * np.sqrt(np.pi * self.D * s**3)) * np.exp(-exponent)

    def _last_claim(self, n: int, u: float, before: Values, after: Values) -> Values:
        """The integrals over y and z in Theorem 4, by the times before and after the n-th claim."""
        reach = _REACH * self.sigma * np.sqrt(after)

        def over_claims(y: Values) -> Values:
            least = np.maximum(y - reach, 0)
            return integral(lambda z: self.falling(y - z, after) * self.p(z), least, y, nodes=24)

        return self.lam * self._over_surplus(
            lambda y: self.H(n - 1, before, u, y) * over_claims(y), before, u, reach / 2, reach
        )

    def _over_time(self, function: Function, t: float) -> Values:
        """s = t sin^2(angle) removes the square-root singularities at both ends."""
        return integral(
            lambda angle: t * np.sin(2 * angle) * function(t * np.sin(angle) ** 2), 0, np.pi / 2
        )

    def omega_d(self, n: int, t: float, u: float) -> Values:
        """Theorem 4, ruin by oscillation."""
        return self._over_time(lambda s: self._last_claim(n, u, t - s, s), t)

    def omega_d_in_proof(self, n: int, t: float, u: float) -> Values:
        return self._over_time(lambda s: self._last_claim(n, u, s, t - s), t)
