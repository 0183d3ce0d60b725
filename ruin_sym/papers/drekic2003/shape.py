"""Section 3: the mean, spread and shape of the time of ruin, given ruin."""

import sympy as sp
from sympy import sqrt

from ruin_sym.papers.drekic2003.notation import MODEL, NOTATION, R
from ruin_sym.symbols import c, mu, theta, x
from ruin_sym.verification import Identity

_spread = 2 * R * x * (1 + theta) + theta * (2 + theta)

IDENTITIES = [
    Identity(
        "eq3.13",
        MODEL.mean("time"),
        (1 + theta) * (R * x + theta) / (c * theta**2 * mu),
        given=NOTATION,
        statement="The mean of T given ruin",
        source="(3.13)",
    ),
    Identity(
        "eq3.14",
        MODEL.variance("time"),
        (1 + theta) ** 2 * _spread / (c**2 * theta**4 * mu**2),
        given=NOTATION,
        statement="Its variance",
        source="(3.14)",
    ),
    Identity(
        "eq3.15",
        MODEL.variance("time") ** sp.S.Half / MODEL.mean("time"),
        sqrt(_spread) / (R * x + theta),
        given=NOTATION,
        statement="Its coefficient of variation",
        source="(3.15)",
    ),
    Identity(
        "eq3.16",
        MODEL.skewness("time"),
        2
        * (3 * R * x * (1 + theta) * (2 + theta) + theta * (6 + theta * (6 + theta)))
        / sqrt(_spread) ** 3,
        given=NOTATION,
        statement="Its skewness",
        source="(3.16)",
    ),
    Identity(
        "eq3.17",
        MODEL.kurtosis("time"),
        3
        * (
            4 * R**2 * x**2 * (1 + theta) ** 2
            + 4 * R * x * (1 + theta) * (10 + 3 * theta * (4 + theta))
            + theta * (2 + theta) * (20 + theta * (22 + 3 * theta))
        )
        / _spread**2,
        given=NOTATION,
        statement="Its kurtosis",
        source="(3.17)",
    ),
]
