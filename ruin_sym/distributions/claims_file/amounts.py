"""From the cells of one column to numbers, with one decimal mark for the whole column.

A million cells have only a few shapes (a cell with each digit written as 9), so the shapes are
checked and the cells are converted in bulk.
"""

import re
from array import array
from collections.abc import Callable, Iterator
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from ruin_sym.distributions.claims_file.text import quoted
from ruin_sym.errors import InvalidInput

_CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪]|[kK]r\.?|Fr\.|zł|Kč|USD|EUR|GBP|CHF|JPY|CNY|RMB|DKK|SEK|NOK|ISK"
    r"|CAD|AUD|NZD|INR|PLN|CZK|HUF|RON|BRL|MXN|ZAR|HKD|SGD|KRW|TRY|RUB|ILS)"
)
_AMOUNT = re.compile(
    rf"(?P<open>[-+(]?)(?P<before>{_CURRENCY})? *(?P<sign>[-+(]?)"
    r"(?P<digits>[.,]?9(?:[9.,' ]*9)?[.,]?)(?:[eE][-+]?9+)?"
    rf" ?(?P<after>{_CURRENCY})?(?P<close>[-)]?)"
)
_DIGITS_WITH_MARK = {
    mark: re.compile(rf"(?:9*|9{{1,3}}([{other}' ])(?:9{{2,3}}\1)*999)(?:[{mark}]9*)?")
    for mark, other in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans(
    {"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'", "\u2212": "-", "\u2013": "-"}
    | {"\u200b": "", "\u200e": "", "\u200f": ""}
    | {chr(ord(plain) + 0xFEE0): plain for plain in "0123456789.,+-"}  # full-width forms
)
_TO_SHAPE = str.maketrans("012345678", "9" * 9)
# Spreadsheets keep a number as text by writing '1.5 or ="1.5".
_TEXT_GUARD = re.compile(r"""^'(.*?)'?$|^="(.*)"$""", re.MULTILINE)
_LONGEST_AMOUNT = 400


class Shape(NamedTuple):
    marks: str  # the decimal marks under which it is a number
    currency: str = ""
    is_negative: bool = False


def _plain(cells: str) -> str:
    if not cells.isascii():
        cells = cells.translate(_TYPOGRAPHY)
    return _TEXT_GUARD.sub(r"\1\2", cells) if "'" in cells or "=" in cells else cells


def shape_of(cell: str) -> Shape:
    """What a cell can mean; its `marks` are empty if it is not an amount."""
    shape = _plain(cell.strip()).translate(_TO_SHAPE)
    match = _AMOUNT.fullmatch(shape) if len(shape) <= _LONGEST_AMOUNT else None
    if not match or (match["before"] and match["after"]):
        return Shape("")
    signs = match["open"] + match["sign"] + match["close"]
    if signs not in ("", "+", "-", "()"):
        return Shape("")
    marks = "".join(m for m, form in _DIGITS_WITH_MARK.items() if form.fullmatch(match["digits"]))
    return Shape(marks, match["before"] or match["after"] or "", signs in ("-", "()"))


def is_amount(cell: str) -> bool:
    return bool(shape_of(cell).marks)


class Column:
    """The cells of the claims column, kept as a few long strings, and their line numbers."""

    def __init__(self) -> None:
        self.lines = array("q")
        self._batches: list[str] = []
        self._shapes: dict[str, Shape] = {}

    def extend(self, lines: list[int], cells: list[str]) -> None:
        if not cells:
            return
        batch = "\n".join(cells)
        if batch.count("\n") >= len(cells):
            batch = "\n".join(cell.replace("\n", "\\n") for cell in cells)
        self.lines.extend(lines)
        self._batches.append(batch := _plain(batch))
        for shape in set(batch.translate(_TO_SHAPE).split("\n")).difference(self._shapes):
            self._shapes[shape] = shape_of(shape)
        if not all(shape.marks for shape in self._shapes.values()):
            self._refuse(
                lambda cell: not self._shape(cell).marks,
                "which is not a number. Correct it; pass over a title or a closing note with "
                "skip_lines= or skip_footer=; or choose another column=.",
            )

    def values(self, decimal: str | None, delimiter: str) -> NDArray[np.float64]:
        self._require_one_currency()
        mark = decimal or self._decimal_mark(delimiter)
        if any(mark not in shape.marks for shape in self._shapes.values()):
            self._refuse(
                lambda cell: mark not in self._shape(cell).marks,
                f"which is not a number with decimal={mark!r}. Correct the one or the other.",
            )
        values = np.concatenate([self._converted(batch, mark) for batch in self._batches])
        if any(shape.is_negative for shape in self._shapes.values()):
            negative = (self._shape(cell).is_negative for _, cell in self._cells())
            self._refuse_where(
                np.fromiter(negative, bool) & (values != 0),
                "but a claim cannot be negative. Correct it, or take recoveries out of the file.",
            )
        self._refuse_where(np.isinf(values), "which is too large for a float. Correct it.")
        return np.abs(values)

    def _converted(self, batch: str, mark: str) -> NDArray[np.float64]:
        if any(shape.currency or shape.is_negative for shape in self._shapes.values()):
            batch = re.sub(rf"{_CURRENCY}|[()]|-$", "", batch, flags=re.MULTILINE)
        for separator in ".,' ".replace(mark, ""):
            batch = batch.replace(separator, "")
        return np.array(batch.replace(",", ".").split("\n"), dtype=float)

    def _decimal_mark(self, delimiter: str) -> str:
        decided = {shape.marks for shape in self._shapes.values()} & {".", ","}
        if len(decided) == 2:
            line, cell = self._first(lambda cell: self._shape(cell).marks in decided)
            others = decided - {self._shape(cell).marks}
            self._refuse(
                lambda cell: self._shape(cell).marks in others,
                f"but line {line} has {quoted(cell)}, with the other decimal mark. Use one mark.",
            )
        if decided:
            return decided.pop()
        # Every point or comma has three digits after it. No thousand is written 0,123.
        for batch in self._batches:
            if fraction := re.search(r"(?<![\d.,' ])0([.,])|[ ]0([.,])", batch):
                return fraction[1] or fraction[2]
        marks = {mark for mark in ".," for shape in self._shapes if mark in shape}
        if "," in marks or (marks and (delimiter == ";" or self._points_may_group())):
            self._refuse(
                lambda cell: "," in cell or "." in cell,
                "which is ambiguous: the mark may start the decimals or group the thousands. "
                "Say which mark is the decimal one, with decimal='.' or decimal=','.",
            )
        return "."

    def _points_may_group(self) -> bool:
        """Whether the column looks like 950, 1.234, 12.500 and not like 2, 1.125."""
        whole = [shape for shape in self._shapes if "." not in shape]
        padded = any(re.search(r"\.\d\d0", batch) for batch in self._batches)
        return any(padded or "999" in shape for shape in whole)

    def _require_one_currency(self) -> None:
        if len({shape.currency for shape in self._shapes.values()} - {""}) > 1:
            line, cell = self._first(lambda cell: bool(self._shape(cell).currency))
            currency = self._shape(cell).currency
            self._refuse(
                lambda cell: self._shape(cell).currency not in ("", currency),
                f"but line {line} is in {currency}. Convert the claims to one currency.",
            )

    def _shape(self, cell: str) -> Shape:
        return self._shapes[cell.translate(_TO_SHAPE)]

    def _cells(self) -> Iterator[tuple[int, str]]:
        cells = (cell for batch in self._batches for cell in batch.split("\n"))
        return zip(self.lines, cells, strict=True)

    def _first(self, matches: Callable[[str], bool]) -> tuple[int, str]:
        return next((line, cell) for line, cell in self._cells() if matches(cell))

    def _refuse(self, is_wrong: Callable[[str], bool], reason: str) -> NoReturn:
        line, cell = self._first(is_wrong)
        raise InvalidInput(f"line {line} has {quoted(cell)}, {reason}")

    def _refuse_where(self, wrong: NDArray[np.bool_], reason: str) -> None:
        if wrong.any():
            flags = iter(wrong)
            self._refuse(lambda _: bool(next(flags)), reason)
