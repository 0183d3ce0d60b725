"""Where a monotone probability crosses a level: quantiles and required capital."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mpmath
import sympy as sp

from ruin_sym.errors import AccuracyError
from ruin_sym.numeric.dispatch import TIGHTEST_RTOL
from ruin_sym.precision import bits_for, working_bits

_WIDEST = 1e280


@dataclass(frozen=True)
class Crossing:
    """The least z >= 0 at which `probability(z, **accuracy)` has reached `level`."""

    probability: Callable[..., Any]
    level: sp.Rational
    rising: bool

    def _excess(self, z: Any, digits: int) -> mpmath.mpf:
        """The logarithm of the ratio to the level: 0 at the crossing and positive past it."""
        in_floats = (
            10.0**-digits >= TIGHTEST_RTOL and self.level > 1e-290 and isinstance(z, float | int)
        )
        value = (
            self.probability(z, rtol=10.0**-digits)
            if in_floats
            else self.probability(z, digits=digits)
        )
        with working_bits(bits_for(digits + 10)):
            ratio = mpmath.mpf(value) * int(self.level.q) / int(self.level.p)
            excess = mpmath.log(ratio) if ratio else mpmath.mpf(-1e4)
            return excess if self.rising else -excess

    def _reached(self, z: Any, digits: int) -> bool:
        """Decided with more digits when it is close; a tie counts as reached."""
        for working in (digits, digits + 20):
            excess = self._excess(z, working)
            if abs(excess) > 2 * mpmath.mpf(10) ** -working:
                return bool(excess > 0)
        return True

    def whole(self, digits: int) -> int:
        low, high = -1, 1
        while not self._reached(high, digits):
            low, high = high, 2 * high
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self._reached(middle, digits) else (middle, high)
        return high

    def real(self, scale: float, digits: int) -> mpmath.mpf:
        """The crossing to `digits` digits, searched for from `scale`."""
        from scipy.optimize import brentq

        rough = min(digits + 1, 12)
        if self._reached(0, rough - 1):
            return mpmath.mpf(0)
        low, high = self._bracket(scale, rough - 1)
        root = brentq(
            lambda z: float(self._excess(z, rough)), low, high, xtol=1e-300, rtol=10.0**-rough / 2
        )
        step = 1e-3
        slope = abs(
            self._excess(root * (1 + step), rough) - self._excess(root * (1 - step), rough)
        ) / (2 * step)
        lost = max(0, math.ceil(-mpmath.log10(slope / 2))) if slope else rough
        if digits + lost <= rough:
            return mpmath.mpf(root)
        return self._polished(root, digits, digits + lost)

    def _bracket(self, scale: float, digits: int) -> tuple[float, float]:
        near, past = scale, self._excess(scale, digits + 1) > 0
        factor = 0.25 if past else 4.0
        while (self._excess(near * factor, digits + 1) > 0) == past:
            near *= factor
            if not 1 / _WIDEST < near < _WIDEST:
                raise AccuracyError(
                    f"the level {self.level} is not crossed within the float range."
                )
        return min(near, near * factor), max(near, near * factor)

    def _polished(self, root: float, digits: int, working: int) -> mpmath.mpf:
        """Secant steps with enough digits to make up for a flat curve."""
        as_float = 10.0**-working >= TIGHTEST_RTOL
        with working_bits(bits_for(working + 10)):
            convert = float if as_float else mpmath.mpf
            previous, current = convert(root * (1 + 1e-4)), convert(root)
            before = self._excess(previous, working if as_float else working + 3)
            for _ in range(60):
                now = self._excess(current, working if as_float else working + 3)
                if now == before:
                    break
                move = now * (current - previous) / (now - before)
                previous, before, current = current, now, convert(max(current - move, current / 2))
                if abs(move) <= current * mpmath.mpf(10) ** -digits / 2:
                    return mpmath.mpf(current)
        raise AccuracyError(f"the crossing near {root:.6g} could not be found to {digits} digits.")
