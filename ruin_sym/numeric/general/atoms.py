"""The kernels of a law made of atoms, quick for a million of them."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ruin_sym.numeric.general.arithmetic import Arithmetic, Numbers, rough_reals, zeros
from ruin_sym.numeric.general.kernels import Kernel, survival_transform

_TAYLOR_TERMS = 18
_FEW = 24
_CHUNK = 1_000_000


class Spikes(Kernel):
    """Masses at ascending positive positions. The part of it that is a function is 0."""

    def __init__(
        self, arithmetic: Arithmetic, positions: Numbers, masses: Numbers, size: float
    ) -> None:
        """`size` is that of the positions before any shift, which sets their rounding error."""
        self.arithmetic, self.size = arithmetic, size
        self._rounding = arithmetic.array(2.0) ** (2 - arithmetic.bits)
        kept = positions > self._rounding * size if size else positions > 0
        self.positions, self.masses = positions[kept], masses[kept]
        self.corners = rough_reals(arithmetic, self.positions)
        self.end = float(self.corners.max(initial=0))
        self._cells: dict[tuple[int, int], tuple[Any, Any]] = {}

    def transform(self, s: Numbers, order: int = 0) -> Numbers:
        if not self.end:
            return s * 0
        if self.arithmetic.is_float and min(len(s), len(self.positions)) > _FEW:
            step = (s[-1] - s[0]) / (len(s) - 1)
            if (
                step.real == 0
                and step.imag > 0
                and np.allclose(np.diff(s), step, rtol=1e-9, atol=0)
            ):
                return self.arithmetic.blur(self._on_line(s, step.imag, order))
        if self.arithmetic.is_float and len(self.positions) > 1000:
            return self.arithmetic.blur(self._by_cells(s, order))
        weights = self.masses * self.positions**order
        return self.arithmetic.blur(_exponential_sums(s, self.positions, weights))

    def _on_line(self, s: Any, step: float, order: int) -> Any:
        """Equally spaced s: one FFT for each power of an atom's offset from a regular grid."""
        from scipy import fft

        middle = len(s) // 2
        length = fft.next_fast_len(2 * len(s))
        # Tilted about the node nearest the real axis, whose transform is the largest.
        anchor = int(np.abs(s.imag).argmin())
        length *= 1 if abs(anchor - middle) < 2 else 2
        exponents = -s[anchor] * self.positions
        alive = exponents.real > exponents.real.max() - 80
        positions = self.positions[alive]
        weights = self.masses[alive] * positions**order * np.exp(exponents[alive])
        places = positions * (step * length / (2 * math.pi))
        nearest = np.rint(places)
        cells, offsets = (nearest % length).astype(np.intp), places - nearest
        harmonics = np.arange(len(s)) - anchor
        total, factor = np.zeros(len(s), complex), np.ones(len(s), complex)
        for power in range(_TAYLOR_TERMS):
            gathered = np.bincount(cells, weights.real, length) + 1j * np.bincount(
                cells, weights.imag, length
            )
            total += factor * fft.fft(gathered)[harmonics]
            factor *= -2j * math.pi * harmonics / (length * (power + 1))
            weights = weights * offsets
        return total

    def _by_cells(self, s: Any, order: int) -> Any:
        """Any s: the atoms in each narrow cell act through their moments about its centre."""
        exponent = math.floor(-math.log2(max(np.abs(s).max(), 1 / self.end)))
        width = 2.0**exponent
        if (exponent, order) not in self._cells:
            if len(self._cells) > 8:
                self._cells.clear()
            cells = np.floor(self.positions / width)
            starts = np.flatnonzero(np.diff(cells, prepend=-1))
            offsets, weights = self.positions / width - cells, self.masses * self.positions**order
            moments = []
            for power in range(_TAYLOR_TERMS):
                moments.append(np.add.reduceat(weights, starts))
                weights = weights * offsets / (power + 1)
            self._cells[exponent, order] = cells[starts] * width, np.transpose(moments)
        lefts, moments = self._cells[exponent, order]
        alive = s.real.min() * (lefts - lefts[0]) < 80
        sums = _exponential_sums(s, lefts[alive], moments[alive])
        return np.sum(sums * np.vander(-s * width, _TAYLOR_TERMS, increasing=True), axis=1)

    def values(self, x: Numbers) -> Numbers:
        return zeros(self.arithmetic, len(x))

    def shifted(self, by: Numbers) -> "Spikes":
        size = self.size + float(rough_reals(self.arithmetic, by))
        return Spikes(self.arithmetic, self.positions - by, self.masses, size)

    def passed(self, x: Numbers) -> Any:
        """How many positions are at most x, or within rounding of it."""
        return np.searchsorted(self.positions, x + (x + self.size) * self._rounding, side="right")

    def ahead(self, rate: Numbers, starts: Numbers) -> Numbers:
        if not self.arithmetic.is_float:
            return super().ahead(rate, starts)
        logs = np.log(self.masses) - rate * self.positions
        beyond = np.append(np.logaddexp.accumulate(logs[::-1])[::-1], -np.inf)
        return np.exp(beyond[self.passed(starts)] + rate * starts)


def _exponential_sums(s: Numbers, positions: Numbers, weights: Numbers) -> Numbers:
    rows = max(1, _CHUNK // len(positions))
    blocks = (s[start : start + rows] for start in range(0, len(s), rows))
    return np.concatenate([np.exp(-np.outer(block, positions)) @ weights for block in blocks])


class Steps(Kernel):
    """The mass of the spikes beyond x."""

    def __init__(self, spikes: Spikes) -> None:
        self.arithmetic, self.spikes = spikes.arithmetic, spikes
        self.end, self.corners = spikes.end, spikes.corners
        self._series: dict[int, Any] = {}

    @cached_property
    def _beyond(self) -> Numbers:
        masses = np.append(self.spikes.masses, zeros(self.arithmetic, 1))
        return np.cumsum(masses[::-1])[::-1]

    def transform(self, s: Numbers, order: int = 0) -> Numbers:
        result = s * 0
        if not self.end:
            return result
        small = np.abs(self.arithmetic.rough(s)) * self.end <= 2
        if not small.all():
            # A line of nodes is passed whole, since equal spacing is what makes it quick.
            far = np.full(len(s), True) if len(s) > 1 and not np.any(s == 0) else ~small
            mass = self.spikes.masses.sum()
            result[far] = survival_transform(
                lambda k: self.spikes.transform(s[far], k), mass, s[far], order
            )
        if small.any():
            near = s[small] * self.end
            result[small] = self.arithmetic.blur(
                self._power_series(order)(np.zeros(len(near), np.intp), near)
            )
        return result

    def _power_series(self, order: int) -> Any:
        """The transform as a polynomial in s * end, for small s."""
        if order not in self._series:
            positions = self.spikes.positions
            weights, coefficients = self.spikes.masses * positions ** (order + 1), []
            for k in range(self.arithmetic.bits // 2):
                coefficients.append(weights.sum() / (order + k + 1))
                weights = weights * positions / -self.end / (k + 1)
            self._series[order] = self.arithmetic.polynomials(np.array([coefficients]))
        return self._series[order]

    def values(self, x: Numbers) -> Numbers:
        return self._beyond[self.spikes.passed(x)]

    def shifted(self, by: Numbers) -> Kernel:
        return Steps(self.spikes.shifted(by))

    def ahead(self, rate: Numbers, starts: Numbers) -> Numbers:
        whole, discounted = self.values(starts), self.spikes.ahead(rate, starts)
        result = (whole - discounted) / rate
        # Just short of the last atom, or at a tiny rate, the difference cancels.
        cancels = np.flatnonzero(
            self.arithmetic.log_size(result * rate) < self.arithmetic.log_size(whole) - 7
        )
        if cancels.size:
            result[cancels] = super().ahead(rate, starts[cancels])
        return result
