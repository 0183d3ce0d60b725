"""A numeric call: read its options, broadcast its values, and choose a route for each part."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, TypeVar

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import NDArray

from ruin_sym import limits, parameters
from ruin_sym.errors import AccuracyError, InvalidInput, NoClosedForm, NotCovered, RuinError
from ruin_sym.numeric.dispatch import Floats, default_rtol
from ruin_sym.parameters import Value
from ruin_sym.precision import LOCK, Digits
from ruin_sym.quantity.arrays import Route, groups, require_defined, special_values
from ruin_sym.quantity.domain import require_domain, require_exact_domain
from ruin_sym.quantity.formula_route import Formula
from ruin_sym.quantity.inversion_route import Inversion
from ruin_sym.quantity.naming import Name
from ruin_sym.quantity.term import Term
from ruin_sym.symbols import ARGUMENTS, n, t

METHODS = ("auto", "formula", "inversion")
# The engine for any claim law, which `check` uses as a further route for rational ones.
GENERAL = "general inversion"

Result = TypeVar("Result")


@dataclass(frozen=True)
class Call:
    """What to evaluate and how well. It pickles, so its parts can run on any executor."""

    recipe: sp.Expr
    name: Name
    conditions: tuple[sp.Basic, ...]
    method: str
    digits: int | None
    rtol: float | None

    def part(
        self, values: Mapping[sp.Symbol, sp.Expr], points: Mapping[sp.Symbol, NDArray[Any]]
    ) -> NDArray[Any]:
        """The results for one set of parameter values, at 1-D arrays of arguments."""
        with LOCK:
            for condition in self.conditions:
                if condition.xreplace(values) == sp.false:
                    raise InvalidInput(
                        f"{self.name.label.text} assumes {condition}, which fails for {values}."
                    )
            numeric = require_defined(self.recipe.xreplace(values), values)
            if self.digits is not None:
                return self._precise(numeric, values, points, self.digits)
            columns = {key.name: column for key, column in points.items()} or {"": np.zeros(1)}
            rtol = self.rtol or max(
                (default_rtol(term.process) for term in numeric.atoms(Term)), default=1e-10
            )
            return self._by_method(
                numeric, values, lambda route, recipe: _floats(route, recipe, columns, rtol)
            )

    def _precise(
        self,
        numeric: sp.Expr,
        values: Mapping[sp.Symbol, sp.Expr],
        points: Mapping[sp.Symbol, NDArray[Any]],
        digits: int,
    ) -> NDArray[Any]:
        def at(row: tuple[sp.Expr, ...]) -> mpmath.mpf:
            point = dict(zip(points, row, strict=True))
            value = self._by_method(
                numeric, values, lambda route, recipe: route.precise(recipe, point, digits)
            )
            return Digits.of(value, digits)

        rows = zip(*points.values(), strict=True) if points else [()]
        return np.array([at(row) for row in rows], dtype=object)

    def _by_method(
        self,
        numeric: sp.Expr,
        values: Mapping[sp.Symbol, sp.Expr],
        run: Callable[[Route, sp.Expr], Result],
    ) -> Result:
        formula = (Formula(self.name, values), self.recipe)
        inversion = (Inversion(general=self.method == GENERAL), numeric)
        terms = numeric.atoms(Term)
        if self.method != "auto":
            return run(*(formula if self.method == "formula" else inversion))
        if any(term.process.claims.is_abstract for term in terms):
            return run(*formula)
        order: list[tuple[Route, sp.Expr]] = [inversion, formula]
        if any(term.task.slopes and not _is_series(term) for term in terms):
            order.reverse()
        try:
            return run(*order[0])
        except (AccuracyError, NoClosedForm, NotCovered) as first:
            try:
                return run(*order[1])
            except RuinError as second:
                raise (second if order[0] is formula else first) from None


def _is_series(term: Term) -> bool:
    return not {n, t}.isdisjoint(term.task.question.arguments)


def _floats(route: Route, recipe: sp.Expr, points: Mapping[str, Floats], rtol: float) -> Floats:
    """Evaluate apart the points where an argument takes a value that changes the question."""
    special = special_values(recipe, for_formula=isinstance(route, Formula))
    marks: dict[sp.Symbol, Any] = {}
    for symbol, values in special.items():
        if symbol.name in points and recipe.has(symbol):
            mark = sum((points[symbol.name] == float(v)) * k for k, v in enumerate(values, start=1))
            if np.any(mark):
                marks[symbol] = mark
    if not marks:
        return route.floats(recipe, points, rtol)
    result = np.empty(len(next(iter(points.values()))))
    for row, here in groups(list(marks.values())):
        fixed = {key: special[key][k - 1] for key, k in zip(marks, row, strict=True) if k}
        rest = {name: c[here] for name, c in points.items() if ARGUMENTS.get(name) not in fixed}
        simpler = require_defined(recipe.xreplace(fixed), fixed)
        result[here] = route.floats(simpler, rest or {"": np.zeros(1)}, rtol)
    return result


def read_accuracy(digits: Value, rtol: Value) -> tuple[int | None, float | None]:
    if digits is not None and rtol is not None:
        raise InvalidInput(f"digits is {digits} and rtol is {rtol}; give one of them.")
    if digits is not None:
        digits = parameters.whole(digits, "digits", least=1)
        limits.DIGITS.check(digits)
    if rtol is not None:
        tolerance = parameters.exact(rtol, "rtol")
        if not (tolerance.is_Rational and 2e-16 <= tolerance < 1):
            raise InvalidInput(f"rtol is {rtol}; give a number from 2e-16 up to 1, or use digits=.")
        rtol = float(tolerance)
    return digits, rtol


def as_array(value: Value, name: str) -> NDArray[Any]:
    """An array of the values as given, not yet converted."""
    if isinstance(value, range):
        limits.GRID.check(len(value))
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise InvalidInput(f"{name} has masked entries; fill or drop them first.")
    if isinstance(value, list | tuple):
        array = np.asarray(value, dtype=object)
        plain = all(type(item) is float for item in array.flat)
        return array.astype(float) if plain else array
    if isinstance(value, range) or (hasattr(value, "__array__") and not isinstance(value, sp.Expr)):
        return np.asarray(value)
    single = np.empty((), dtype=object)
    single[()] = value
    return single


def exact_number(value: Value, name: str) -> sp.Expr:
    number = parameters.exact(value, name)
    if number.free_symbols:
        raise InvalidInput(f"{name} is {value!r}; a call needs a number. Use subs for a symbol.")
    return number


def _exact_array(array: NDArray[Any], name: str) -> NDArray[Any]:
    result = np.empty(array.shape, dtype=object)
    for index in np.ndindex(array.shape):
        result[index] = exact_number(array[index], name)
    return result


def _argument(array: NDArray[Any], name: str, exact: bool, signed: bool) -> NDArray[Any]:
    if not exact and (array.dtype.kind in "iu" or array.dtype == np.float64):
        require_domain(name, array, signed)
        return array.astype(float, copy=False)
    numbers = _exact_array(array, name)
    for number in numbers.flat:
        require_exact_domain(name, number, signed)
    return numbers if exact else numbers.astype(float)


def evaluate(call: Call, given: Mapping[sp.Symbol, Value], executor: Executor | None) -> Any:
    """A number, or an array of the broadcast shape of the values."""
    arrays = {symbol: as_array(value, symbol.name) for symbol, value in given.items()}
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{key} {array.shape}" for key, array in arrays.items())
        raise InvalidInput(
            f"the shapes {shapes} do not broadcast; for a grid use [:, None]."
        ) from None
    limits.GRID.check(math.prod(shape))
    exact = call.digits is not None
    signed = any(term.task.allows_negative_x for term in call.recipe.atoms(Term))

    def spread(array: NDArray[Any]) -> NDArray[Any]:
        return np.broadcast_to(array, shape).ravel()

    with LOCK:
        points = {
            key: spread(_argument(array, key.name, exact, signed))
            for key, array in arrays.items()
            if key.name in ARGUMENTS
        }
        table = {key: _exact_array(a, key.name) for key, a in arrays.items() if key not in points}
    result = np.empty(math.prod(shape), dtype=object if exact else float)
    if not result.size:
        return result.reshape(shape)
    parts: list[tuple[dict[sp.Symbol, sp.Expr], Any]] = [
        ({key: a.flat[0] for key, a in table.items()}, slice(None))
    ]
    if any(array.size > 1 for array in table.values()):
        places = [spread(np.arange(array.size).reshape(array.shape)) for array in table.values()]
        parts = [
            ({key: array.flat[k] for (key, array), k in zip(table.items(), row, strict=True)}, here)
            for row, here in groups(places)
        ]
    results = (executor.map if executor else map)(
        call.part,
        [values for values, _ in parts],
        [{key: column[here] for key, column in points.items()} for _, here in parts],
    )
    for (_, here), numbers in zip(parts, results, strict=True):
        result[here] = numbers
    if shape:
        return result.reshape(shape)
    return result[0] if exact else float(result[0])
