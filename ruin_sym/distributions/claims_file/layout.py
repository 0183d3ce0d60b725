"""Find the header, the claims column and the first claim among a file's first rows."""

import re
import unicodedata
from collections import Counter
from typing import NamedTuple, NoReturn

from ruin_sym.distributions.claims_file.amounts import is_amount
from ruin_sym.distributions.claims_file.text import Row, quoted
from ruin_sym.errors import InvalidInput

# These words tell a header from a mistyped first claim. They never choose between columns.
_HEADING = re.compile(
    r"loss|claim|amount|paid|pay|incurred|severity|size|cost|value|damage"
    r"|schad|skade|betrag|bedrag|bel[oø]|montant|sinist|siniestro|import[eo]|valor|co[uû]t",
    re.IGNORECASE,
)
_FAILED_NUMBER = re.compile(
    r"\W*\d.*|.*\d[.,]\d.*|\W*|#[A-Z/0]+[!?]?"
    r"|[-+]?(n\.?/?a\.?|nan|inf(inity)?|null|none|nil|missing|unknown|tb[acd]"
    r"|open|void|error|blank|empty|k\.a\.|n[./]d\.?)",
    re.IGNORECASE | re.DOTALL,
)
_STATUS = re.compile(
    r"(no|not|see) (?!of\b).*|(claim )?(pending|withdrawn|rejected|declined|denied|cancell?ed)",
    re.IGNORECASE,
)


class Layout(NamedTuple):
    first_line: int
    column: int
    width: int
    header_line: int  # 0 if there is no header


def _normal(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _cell(row: Row, index: int) -> str:
    return row.cells[index] if index < len(row.cells) else ""


def _listed(row: Row, indices: list[int]) -> str:
    shown = ", ".join(f"{index} ({quoted(_cell(row, index))})" for index in indices[:12])
    return shown + (", ..." if len(indices) > 12 else "")


def _heading(row: Row, indices: list[int]) -> str:
    """The row's cell over the amounts, if it reads like a name for them."""
    return next(filter(_HEADING.search, (_cell(row, index) for index in indices)), "")


def _is_record(row: Row, indices: list[int], usual: int) -> bool:
    """Whether a row with no claim in it still looks like a record, not like a title or names."""
    if any(_STATUS.fullmatch(_cell(row, index)) for index in indices):
        return True
    is_title = row.cells[0].startswith("# ") or (
        _filled(row) == 1 and _HEADING.search(row.cells[0])
    )
    if is_title or _heading(row, indices) or _filled(row) < usual - 1:
        return False
    return any(_FAILED_NUMBER.fullmatch(cell) for cell in row.cells if cell)


def _named(rows: list[Row], name: str) -> tuple[Row, int] | None:
    """The header that has this name, and the name's place in it."""
    found = None
    for row in rows:
        if found and is_amount(_cell(row, found[1])):
            break
        places = [i for i, cell in enumerate(row.cells) if cell == name.strip()] or [
            i for i, cell in enumerate(row.cells) if _normal(cell.lstrip("#")) == _normal(name)
        ]
        if len(places) > 1:
            raise InvalidInput(
                f"line {row.line} has the name {name!r} in columns {_listed(row, places)}. "
                "Give the position as column=."
            )
        if places and not (found and _filled(row) < _filled(found[0])):
            found = row, places[0]
    return found


def _amount_columns(rows: list[Row]) -> list[int]:
    """Columns of which a good part are amounts, so that a bad cell does not hide one."""
    counts = Counter(i for row in rows for i, cell in enumerate(row.cells) if is_amount(cell))
    most = max(counts.values(), default=0)
    return sorted(index for index, count in counts.items() if 4 * count > most)


def _header(rows: list[Row], indices: list[int]) -> tuple[Row | None, int]:
    """The header if there is one, and the position in `rows` of the first record."""
    start = next(
        place
        for place, row in enumerate(rows)
        if any(is_amount(_cell(row, index)) for index in indices)
    )
    usual = Counter(map(_filled, rows[start:])).most_common(1)[0][0]
    for place in reversed(range(start)):
        row, above = rows[place], rows[:place]
        if _is_record(row, indices, usual):
            start = place
        elif any(_cell(row, index) for index in indices):
            if above and _may_be_header(above[-1], row, indices, usual):
                _refuse_as_header(row)
            return row, start
        elif any(_cell(earlier, index) for earlier in above for index in indices):
            start = place  # under the header, a record whose claim is missing
    return None, start


def _may_be_header(upper: Row, lower: Row, indices: list[int], usual: int) -> bool:
    """Whether `upper` may be the real header, and `lower` a bad record under it."""
    if upper.cells[0].startswith("#") or _filled(upper) < max(usual, _filled(lower)):
        return False
    if name := _heading(lower, indices):  # "no claim" under "Loss" is a record
        return len(name.split()) > len(_heading(upper, indices).split()) == 1
    return upper.line + 1 == lower.line or len(upper.cells[0].split()) <= 2


def _refuse_as_header(header: Row) -> NoReturn:
    raise InvalidInput(
        f"line {header.line} has {quoted(', '.join(header.cells))}, which is not a number. If it "
        f"is the header, name the claims with column= or give skip_lines={header.line - 1}; "
        "otherwise correct it."
    )


def _by_amounts(
    rows: list[Row], position: int | None, header: bool | None
) -> tuple[Row | None, int, int]:
    """The header, the place of the first record and the column, when no name was given."""
    indices = _amount_columns(rows)
    if position is not None and any(is_amount(_cell(row, position)) for row in rows):
        indices = [position]
    elif position is not None or not indices:
        where = "no column" if position is None else f"column {position} (counting from 0) never"
        raise InvalidInput(
            f"no claims were found, as {where} holds numbers; line {rows[-1].line} has "
            f"{_listed(rows[-1], list(range(len(rows[-1].cells))))}. Check column= and delimiter=."
        )
    names, start = _header(rows, indices) if header is None else (None, 0)
    if header:
        names, start = rows[0], 1
    if names and len(indices) > 1:  # R and pandas write row numbers under an empty name
        named = range(0 if names.cells[0] else 1, len(names.cells))
        indices = [index for index in indices if index in named] or indices
    if len(indices) > 1:
        raise InvalidInput(
            f"several columns hold numbers: {_listed(names or rows[start], indices)}. Choose one "
            "with column=, by name or position; if a comma is a decimal mark, give decimal=','."
        )
    return names, start, indices[0]


def find_layout(rows: list[Row], column: str | int | None, header: bool | None) -> Layout:
    if not rows:
        raise InvalidInput("it is empty. Give a file with one claim a row.")
    names: Row | None
    if isinstance(column, str) and (found := _named(rows, column)):
        names, index = found
        start = rows.index(names) + 1
    elif isinstance(column, str):
        titles = [row for row in rows if not any(map(is_amount, row.cells))]
        likely = max(reversed(titles[:10]), key=_filled, default=rows[0])
        raise InvalidInput(
            f"no column is named {column!r}; line {likely.line} has "
            f"{_listed(likely, list(range(len(likely.cells))))}. Give a name or a position."
        )
    else:
        names, start, index = _by_amounts(rows, column, header)
    if start == len(rows):
        raise InvalidInput("it has a header but no claims. Give a file with one claim a row.")
    usual = Counter(len(row.cells) for row in rows[start:]).most_common(1)[0][0]
    width = len(names.cells) if names else usual
    return Layout(rows[start].line, index, width, names.line if names else 0)
