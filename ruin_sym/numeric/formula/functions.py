"""SymPy's functions on exact numbers and balls."""

import math
from collections.abc import Callable, Sequence
from functools import reduce

import flint
import sympy as sp
from flint import acb, arb, fmpq

from ruin_sym.numeric.formula.scalars import (
    EXACT,
    Pole,
    Scalar,
    ball,
    floor,
    power,
    real,
    sign,
    whole,
)
from ruin_sym.precision import working_bits

Function = Callable[..., Scalar]


def _narrowed(value: acb) -> Scalar:
    return value.real if value.imag.is_zero() else value


def _elementary(method: str) -> Function:
    """A method that real and complex balls share; the complex one serves off the real domain."""

    def function(argument: Scalar) -> Scalar:
        value = getattr(ball(argument), method)()
        return value if value.is_finite() else getattr(acb(argument), method)()

    return function


def _special(on_balls: Callable[..., acb]) -> Function:
    """FLINT loses bits inside a function with large parameters, so repeat it with more."""

    def function(*arguments: Scalar) -> Scalar:
        bits = flint.ctx.prec
        value = on_balls(*map(acb, arguments))
        for factor in (2, 4, 16):
            reached = value.rel_accuracy_bits()
            if reached >= bits - 16:
                break
            with working_bits(factor * bits):
                value = on_balls(*map(acb, arguments))
            if 0 < value.rel_accuracy_bits() < reached + 8:  # the arguments are what is wide
                break
        return _narrowed(value)

    return function


def _with_pole(function: Function, is_pole: Callable[..., bool]) -> Function:
    def guarded(*arguments: Scalar) -> Scalar:
        if is_pole(*arguments):
            raise Pole
        return function(*arguments)

    return guarded


def _is_gamma_pole(value: Scalar) -> bool:
    count = whole(value)
    return count is not None and count <= 0


def gamma(value: Scalar) -> Scalar:
    count = whole(value)
    if count is None:
        return ball(value).gamma()
    if count <= 0:
        raise Pole
    return math.factorial(count - 1) if 4 * count < flint.ctx.prec else arb(count).gamma()


def reciprocal_gamma(value: Scalar) -> Scalar:
    return 0 if _is_gamma_pole(value) else power(gamma(value), -1)


def rising(start: Scalar, length: Scalar) -> Scalar:
    count = whole(length)
    if count is None:
        return gamma(start + length) * reciprocal_gamma(start)
    if count < 0:
        return power(rising(start + count, -count), -1)
    if _is_gamma_pole(start) and start + count > 0:
        return 0
    if type(start) in EXACT and 4 * count < flint.ctx.prec:
        return math.prod(start + step for step in range(count))
    return ball(start).rising(count)


def binomial(top: Scalar, bottom: Scalar) -> Scalar:
    total, chosen = whole(top), whole(bottom)
    if chosen is None:
        return gamma(top + 1) * reciprocal_gamma(bottom + 1) * reciprocal_gamma(top - bottom + 1)
    if chosen < 0:
        return 0
    if total is not None and total >= 0:
        chosen = min(chosen, total - chosen)
        if chosen < flint.ctx.prec:
            return math.comb(total, chosen) if chosen >= 0 else 0
    return rising(top - chosen + 1, chosen) * reciprocal_gamma(chosen + 1)


def hypergeometric(upper: Sequence[Scalar], lower: Sequence[Scalar], argument: Scalar) -> Scalar:
    if argument == 0:
        return 1
    ends = [-floor(a) for a in upper if _is_gamma_pole(a)]
    if any(_is_gamma_pole(b) and -floor(b) < min(ends, default=math.inf) for b in lower):
        raise Pole
    if ends and (4 * min(ends) < flint.ctx.prec or any(map(_is_gamma_pole, lower))):
        total = term = 1
        for k in range(min(ends)):
            divisor = math.prod((b + k for b in lower), start=k + 1)
            term = term * math.prod(a + k for a in upper) * argument * power(divisor, -1)
            total += term
        return total
    if (len(upper), len(lower)) == (2, 1):
        # The continuation takes a limit where these are whole, which balls cannot show.
        (a, b), (c,) = upper, lower
        gaps = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
        flags = {name: whole(gap) is not None for name, gap in gaps.items()}
        return _special(lambda z, *abc: z.hypgeom_2f1(*abc, **flags))(argument, a, b, c)
    split = len(upper)
    series = _special(lambda z, *both: z.hypgeom(list(both[:split]), list(both[split:])))
    return series(argument, *upper, *lower)


def _extreme(of_exact: Function, method: str) -> Function:
    def of_two(first: Scalar, second: Scalar) -> Scalar:
        if first < second or first >= second:
            return of_exact(first, second)
        return getattr(ball(first), method)(ball(second))

    return lambda *values: reduce(of_two, map(real, values))


def _part(name: str, of_real: Function) -> Function:
    return lambda value: getattr(value, name) if type(value) is acb else of_real(value)


def _is_zero(value: Scalar) -> bool:
    if type(value) is acb and not value.contains(0):
        return False
    return sign(abs(value) if type(value) is acb else value) == 0


def _one_at_zero(function: Function) -> Function:
    return lambda value: 1 if value == 0 else function(value)


def _at_zero(*arguments: Scalar) -> bool:
    return bool(arguments[-1] == 0)


_ELEMENTARY = "sin cos tan cot sec csc sinh cosh tanh coth sech csch sinc"
_INVERSE = "asin acos atan asinh acosh atanh"

FUNCTIONS: dict[type, Function] = {
    **{getattr(sp, name): _elementary(name) for name in f"{_ELEMENTARY} {_INVERSE}".split()},
    sp.exp: _one_at_zero(lambda value: ball(value).exp()),
    sp.log: _with_pole(_elementary("log"), _at_zero),
    sp.Pow: power,
    sp.atan2: lambda y, x: arb.atan2(ball(real(y)), ball(real(x))),
    sp.LambertW: _special(lambda z, k=0: z.lambertw(floor(k))),
    sp.Abs: abs,
    sp.re: _part("real", lambda value: value),
    sp.im: _part("imag", lambda value: 0),
    sp.arg: lambda value: acb(value).arg(),
    sp.conjugate: lambda value: value.conjugate() if type(value) is acb else value,
    sp.sign: sign,
    sp.floor: floor,
    sp.ceiling: lambda value: -floor(-value),
    sp.Mod: lambda value, modulus: value - modulus * floor(value * power(modulus, -1)),
    sp.Min: _extreme(min, "min"),
    sp.Max: _extreme(max, "max"),
    sp.Heaviside: lambda value, at_zero=fmpq(1, 2): (0, at_zero, 1)[sign(value) + 1],
    sp.KroneckerDelta: lambda first, second: int(_is_zero(first - second)),
    sp.gamma: gamma,
    sp.factorial: lambda value: gamma(value + 1),
    sp.binomial: binomial,
    sp.catalan: lambda k: binomial(2 * k, k) * power(k + 1, -1),
    sp.RisingFactorial: rising,
    sp.FallingFactorial: lambda start, length: rising(start - length + 1, length),
    sp.beta: lambda a, b: gamma(a) * gamma(b) * reciprocal_gamma(a + b),
    sp.loggamma: _with_pole(_special(acb.lgamma), _is_gamma_pole),
    sp.polygamma: _special(lambda order, z: z.polygamma(order)),
    sp.lowergamma: _with_pole(
        _special(lambda a, z: z.gamma_lower(a)), lambda a, z: _is_gamma_pole(a)
    ),
    sp.uppergamma: _with_pole(
        _special(lambda a, z: z.gamma_upper(a)), lambda a, z: z == 0 and ball(a).real <= 0
    ),
    sp.expint: _with_pole(
        _special(lambda order, z: z.expint(order)), lambda a, z: z == 0 and ball(a).real <= 1
    ),
    sp.Ei: _with_pole(_special(acb.ei), _at_zero),
    sp.erf: _elementary("erf"),
    sp.erfc: _elementary("erfc"),
    sp.erfi: _elementary("erfi"),
    sp.zeta: _special(acb.zeta),
    sp.besseli: _special(lambda order, z: z.bessel_i(order)),
    sp.besselj: _special(lambda order, z: z.bessel_j(order)),
    sp.besselk: _with_pole(_special(lambda order, z: z.bessel_k(order)), _at_zero),
    sp.bessely: _with_pole(_special(lambda order, z: z.bessel_y(order)), _at_zero),
    sp.Eq: lambda left, right: _is_zero(left - right),
    sp.Ne: lambda left, right: not _is_zero(left - right),
    sp.Lt: lambda left, right: sign(left - right) < 0,
    sp.Le: lambda left, right: sign(left - right) <= 0,
    sp.Gt: lambda left, right: sign(left - right) > 0,
    sp.Ge: lambda left, right: sign(left - right) >= 0,
    sp.And: lambda *truths: all(truths),
    sp.Or: lambda *truths: any(truths),
    sp.Not: lambda truth: not truth,
    sp.ITE: lambda condition, then, otherwise: then if condition else otherwise,
}

CONSTANTS: dict[sp.Basic, Callable[[], Scalar]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.I: lambda: acb(0, 1),
    sp.true: lambda: True,
    sp.false: lambda: False,
}
