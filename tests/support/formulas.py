"""Random elementary formulas, and a comparison of two formulas that uses no algebra."""

import random

import sympy as sp

from ruin_sym.symbols import beta, c, lam, m, named, p, t, u

_LETTERS = [beta, c, lam, u, t, p, m(1), named("w"), named("rate"), named("e"), named("a_2")]


def _formula(draw, depth):
    if depth == 0 or draw.random() < 0.15:
        number = sp.Rational(draw.choice([-7, -1, 2, 3, 123456]), draw.choice([1, 1, 2, 12]))
        return draw.choice([*_LETTERS, *[number] * 4])
    parts = [_formula(draw, depth - 1) for _ in range(draw.randint(2, 3))]
    match draw.choice("+++***^^el"):
        case "+":
            return sp.Add(*parts)
        case "*":
            return sp.Mul(*parts)
        case "^":
            return (parts[0] ** 2 + u) ** draw.choice([-3, -1, 2, sp.S.Half, -sp.S.Half, -t, 1 - p])
        case "e" if not parts[0].has(sp.log):
            return sp.exp(-1 / (t + parts[0] ** 2))
    return sp.log(2 + parts[0] ** 2)


def random_formulas(count, seed):
    draw = random.Random(seed)
    return [_formula(draw, draw.randint(2, 5)) for _ in range(count)]


def same_value(first, second):
    """Equal to 20 digits at a point where no symbol is 1 and no two are alike."""
    symbols = sorted(first.free_symbols | second.free_symbols, key=str)
    point = {symbol: sp.Float(sp.Rational(7 + 3 * k, 17), 60) for k, symbol in enumerate(symbols)}
    left, right = (side.xreplace(point).evalf(60) for side in (first, second))
    return abs(left - right) <= abs(left) * 1e-20
