"""Compare the independent routes to one value."""

from collections.abc import Callable, Mapping
from typing import Any

import mpmath
import sympy as sp

from ruin_sym.errors import AccuracyError, NoClosedForm, NotCovered
from ruin_sym.numeric.dispatch import default_rtol
from ruin_sym.problem import Process
from ruin_sym.quantity.evaluation import GENERAL
from ruin_sym.verification.routes import compare_routes
from ruin_sym.verification.verdict import Verdict

_DIGITS = 20
_GENERAL_DIGITS = 8


def check(
    value_by: Callable[[str, int | None, float | None], Any],
    process: Process | None,
    point: Mapping[str, sp.Expr],
    digits: int | None,
) -> Verdict:
    """`value_by(method, digits, rtol)` evaluates the quantity at the point."""
    rational = process is None or process.is_rational
    rtol = None
    if digits is None and process is not None and not rational:
        rtol = default_rtol(process)
    compared = digits or (round(-mpmath.log10(rtol)) if rtol else _DIGITS)
    values: dict[str, Any] = {}
    skipped: dict[str, str] = {}

    def attempt(method: str, digits: int | None, rtol: float | None) -> None:
        try:
            values[method] = value_by(method, digits, rtol)
        except (AccuracyError, NoClosedForm, NotCovered) as error:
            skipped[method] = str(error)

    attempt("formula", None if rtol else compared, rtol)
    if process is None:
        skipped["inversion"] = "the quantity is given by its formula"
    else:
        attempt("inversion", None if rtol else compared, rtol)
    if len(values) < 2 and process is not None and rational:
        attempt(GENERAL, digits, None if digits else 10.0**-_GENERAL_DIGITS)
        compared = digits or _GENERAL_DIGITS
    return compare_routes(values, point, compared, skipped)
