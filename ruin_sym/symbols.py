"""The symbols of ruin theory, with their assumptions. Others are matched to these by name."""

import sympy as sp

from ruin_sym.errors import InvalidInput

__all__ = [
    "alpha", "beta", "c", "delta", "lam", "m", "mu", "n", "p", "r", "s", "sigma", "t", "theta",
    "u", "x", "y",
]  # fmt: skip

u, t, x, y, delta = sp.symbols("u t x y delta", nonnegative=True)
n = sp.Symbol("n", integer=True, nonnegative=True)
s = sp.Symbol("s")
r, lam, c, alpha, beta, mu, theta, sigma, p = sp.symbols(
    "r lambda c alpha beta mu theta sigma p", positive=True
)

# What a quantity is a function of. No model parameter may take one of these names.
ARGUMENTS = {symbol.name: symbol for symbol in (u, s, t, n, x, y, delta, r)}


def m(k: int) -> sp.Symbol:
    """The symbol `m_k`, the k-th moment of a claim."""
    if not isinstance(k, int | sp.Integer) or k < 1:
        raise InvalidInput(f"m({k!r}): the order of a claim moment is a whole number from 1.")
    return sp.Symbol(f"m_{k}", positive=True)


def named(name: str) -> sp.Symbol:
    """The package's symbol of this name; a name that is not an argument is a positive parameter."""
    if name in ARGUMENTS:
        return ARGUMENTS[name]
    return lam if name in ("lam", "lamda", "lambda_") else sp.Symbol(name, positive=True)


def match_by_name(expression: sp.Basic) -> sp.Basic:
    """Replace each free symbol by the package's symbol of that name."""
    return expression.xreplace(
        {
            symbol: named(symbol.name)
            for symbol in expression.free_symbols
            if not isinstance(symbol, sp.Dummy)
        }
    )
