"""Work out what separates a file's columns."""

import re
from itertools import islice, takewhile

from ruin_sym.distributions.claims_file.amounts import is_amount
from ruin_sym.distributions.claims_file.text import Row, Text, quoted
from ruin_sym.errors import InvalidInput

ONE_COLUMN = "\0"  # no text holds it, so it splits nothing
_SAMPLE_ROWS = 1000


def first_rows(text: Text, delimiter: str) -> list[Row]:
    rows = islice(text.rows(delimiter), _SAMPLE_ROWS)
    return [Row(line, [cell.strip() for cell in cells]) for line, cells in rows]


def _rows_if_split(text: Text, delimiter: str) -> list[Row]:
    try:
        return first_rows(text, delimiter)
    except InvalidInput:  # quotation marks that make sense only with another delimiter
        return []


def _with_amounts(rows: list[Row]) -> list[Row]:
    return [row for row in rows if any(map(is_amount, row.cells))]


def _splits_into_table(text: Text, delimiter: str) -> bool:
    rows = _with_amounts(_rows_if_split(text, delimiter))
    return 2 * sum(len(row.cells) > 1 for row in rows) > len(rows)


def _commas_are_in_numbers(text: Text, decimal: str | None, later_column: bool) -> bool:
    """Decide whether lines such as 12,5 are one number each or two."""
    lines = _rows_if_split(text, ONE_COLUMN)
    numbers = _with_amounts(lines)
    split = _rows_if_split(text, ",")
    if not numbers or 2 * len(numbers) < len(_with_amounts(split)) or later_column:
        return False
    titles = list(takewhile(lambda row: row.line < numbers[0].line, split))
    if titles and len(titles[-1].cells) == 1:
        return True
    cells = [row.cells[0] for row in numbers]
    uneven = len({cell.count(",") for cell in cells}) > 1
    if decimal == "," or not any("," in cell for cell in cells):
        return True
    if titles:
        return False
    if decimal or uneven or any(re.search(r",0\d", cell) for cell in cells):
        return True
    raise InvalidInput(
        f"line {numbers[0].line} has {quoted(cells[0])}, which is ambiguous: it may be one number "
        "or two columns. For one number give its decimal mark, decimal=',' or decimal='.'; "
        "for columns give delimiter=',' and column=."
    )


def find_delimiter(text: Text, decimal: str | None, later_column: bool) -> str:
    """`later_column` says that the caller asked, by position, for a column after the first."""
    for delimiter in "\t;|":
        if _splits_into_table(text, delimiter):
            return delimiter
    if _commas_are_in_numbers(text, decimal, later_column):
        return ONE_COLUMN
    if _with_amounts(_rows_if_split(text, ",")) or not _splits_into_table(text, " "):
        return ","
    return " "
