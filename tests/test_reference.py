"""Every reference value, through the public interface. tests/data/README.md gives the sources."""

import json
from pathlib import Path

import mpmath
import pytest

import ruin_sym as rs

DATA = Path(__file__).parent / "data"
CASES = json.loads((DATA / "cases.json").read_text())
PUBLISHED = json.loads((DATA / "published.json").read_text())


def name(row):
    return f"{row['model']}.{row['quantity']}@{row['at']}".replace(" ", "")


def quantity_of(row):
    return eval(f"{row['model']}.{row['quantity']}", {key: getattr(rs, key) for key in rs.__all__})


def promised_rtol(quantity):
    if quantity.process.is_rational:
        return 1e-10
    return 1e-6 if quantity.process.claims.has_atoms else 1e-8


@pytest.mark.parametrize("row", CASES, ids=name)
def test_floats(row):
    quantity = quantity_of(row)
    value = quantity(**row["at"])
    assert type(value) is float
    assert value == pytest.approx(float(row["value"]), rel=promised_rtol(quantity), abs=0)


def assert_digits(value, row):
    with mpmath.workdps(60):
        assert abs(value / mpmath.mpf(row["value"]) - 1) < mpmath.mpf(10) ** (1 - row["digits"])


@pytest.mark.parametrize("row", CASES, ids=name)
def test_stated_digits(row):
    assert_digits(quantity_of(row)(**row["at"], digits=row["digits"]), row)


@pytest.mark.parametrize(
    "row",
    [row for row in CASES if row["group"] != "general" and not {"t", "n"} & set(row["at"])],
    ids=name,
)
def test_derived_formulas(row):
    assert_digits(quantity_of(row)(**row["at"], digits=row["digits"], method="formula"), row)


@pytest.mark.parametrize("row", PUBLISHED, ids=name)
def test_published_figures(row):
    assert quantity_of(row)(**row["at"]) == pytest.approx(float(row["value"]), abs=row["tolerance"])
