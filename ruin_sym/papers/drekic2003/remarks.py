"""Section 4: numerical remarks."""

import numpy as np
import sympy as sp

from ruin_sym.papers.drekic2003.notation import GENERAL, LAWS, MODEL
from ruin_sym.symbols import lam, mu, theta, u
from ruin_sym.verification import AtMost, Group, Identity, NotCheckable

_EXAMPLE = {lam: 3, theta: 4, mu: 1}


def _largest_gap_from_exponential() -> float:
    times = np.linspace(0.005, 3, 600)
    cdf = MODEL.subs(_EXAMPLE).cdf("time", given_ruin=True)(u=5, t=times)
    return float(np.max(np.abs(cdf + np.expm1(-6 * times))))


_SHAPES = {
    "coefficient of variation": GENERAL.variance("time") ** sp.S.Half / GENERAL.mean("time"),
    "skewness": GENERAL.skewness("time"),
    "kurtosis": GENERAL.kurtosis("time"),
}

IDENTITIES = [
    Group(
        "s4-near-exponential",
        [
            Identity("mean", MODEL.mean("time"), sp.Rational(1, 6), at={**_EXAMPLE, u: 5}),
            Identity("variance", MODEL.variance("time"), sp.Rational(1, 36), at={**_EXAMPLE, u: 5}),
            AtMost("distribution function", _largest_gap_from_exponential, 0.01),
        ],
        statement="At lambda = 3, theta = 4, x = 5, T given ruin is nearly exponential with mean "
        "1/6, taken to mean the same mean and variance, and distribution functions within 0.01",
        source="Section 4",
    ),
    Group(
        "s4-lambda-invariance",
        [
            Identity(
                name,
                shape,
                shape.subs({lam: sp.Symbol("lambda_2", positive=True)}),
                claims=LAWS,
                over={theta: (0.1, 4), u: (0.1, 10)},
                digits=9,
                points=1,
            )
            for name, shape in _SHAPES.items()
        ],
        statement="With the loading fixed, the shape of T given ruin does not depend on lambda",
        source="Section 4",
    ),
    NotCheckable(
        "figure1",
        "the transcription has neither the plots nor their parameters",
        statement="Six plots of the density of T given ruin",
        source="Figure 1",
    ),
]
