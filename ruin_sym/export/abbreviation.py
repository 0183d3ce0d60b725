"""Shorten a long formula: collect its powers of u, and find the parts worth a name."""

from collections import Counter

import sympy as sp

from ruin_sym import symbols
from ruin_sym.export.naming import Names, variables_of, walk
from ruin_sym.export.printer import PaperPrinter
from ruin_sym.export.width import width

_LONG_SUM = 8
_MOST_PARTS = 24
_NAME_WIDTH = 14.0
_DEFINITION_WIDTH = 45.0  # what "A_1 = ," costs, and the reader's trouble


def bound_symbols(expr: sp.Basic) -> set[sp.Symbol]:
    return {variable for node in walk(expr) for variable in variables_of(node)}


def _collected(total: sp.Expr) -> sp.Expr:
    by_power: dict[sp.Expr, list[sp.Expr]] = {}
    for term in total.args:
        coefficient, variable_part = term.as_independent(symbols.u, as_Add=False)
        by_power.setdefault(variable_part, []).append(coefficient)
    if not 1 < len(by_power) <= len(total.args) / 2:
        return total
    return sp.Add(
        *(sp.gcd_terms(sp.Add(*terms), fraction=False) * part for part, terms in by_power.items())
    )


def collect_powers(expr: sp.Expr) -> sp.Expr:
    """Write each long polynomial in u with one coefficient for each power."""
    long_sums = [
        node
        for node in dict.fromkeys(walk(expr))
        if node.is_Add and len(node.args) >= _LONG_SUM and node.has(symbols.u)
        if node.is_polynomial(symbols.u)
    ]
    return expr.xreplace({total: _collected(total) for total in long_sums})


def _occurrences(expr: sp.Basic, printer: PaperPrinter) -> Counter[sp.Basic]:
    """How often each sum or radical is written, in the formula and the definitions so far."""
    seen: Counter[sp.Basic] = Counter()
    stack = [expr, *(inner for part in printer.parts for inner in part.args)]
    while stack:
        node = stack.pop()
        if printer.is_letter(node):
            continue
        if isinstance(node, sp.Add | sp.Sum) or (node.is_Pow and node.exp == sp.S.Half):
            seen[node] += 1
        stack.extend(node.args)
    return seen


def name_repeated_parts(expr: sp.Expr, printer: PaperPrinter, names: Names) -> None:
    """Give `printer` a letter for each part whose repeats cost more than its definition."""
    indices = bound_symbols(expr)
    chosen = []
    for _ in range(_MOST_PARTS):
        savings = {}
        for part, times in _occurrences(expr, printer).items():
            if times > 1 and part.free_symbols.isdisjoint(indices):
                size = width(printer.doprint(part))
                if size > 2 * _NAME_WIDTH:
                    savings[part] = times * (size - _NAME_WIDTH) - size - _DEFINITION_WIDTH
        # Of a radical and its radicand, the radical saves a little more and is the one named.
        best = max(savings, key=savings.__getitem__, default=None)
        if best is None or savings[best] <= 0:
            break
        chosen.append(best)
        printer.abbreviate(best, "A_{0}")
    for part in dict.fromkeys(node for node in walk(expr) if node in chosen):
        printer.abbreviate(part, printer.letter(names.fresh("A")))
