"""SymPy functions that stand for an unspecified claim law."""

from typing import Any, ClassVar

import sympy as sp

from ruin_sym.symbols import m


class AbstractFunction(sp.Function):
    """A function of the claim law that has no value until the law is given."""

    tex: ClassVar[str]

    def _head(self, printer: Any) -> str:
        return self.tex

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"{self._head(printer)}\left({printer._print(self.args[-1])}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"

    def _eval_evalf(self, prec: int) -> None:
        return None


class ClaimDensity(AbstractFunction):
    """f(x)."""

    nargs = 1
    tex = "f"


class ClaimSurvival(AbstractFunction):
    """1 - F(x)."""

    nargs = 1
    tex = r"\bar{F}"

    @classmethod
    def eval(cls, point: sp.Expr) -> sp.Expr | None:
        return sp.S.One if point.is_zero else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -ClaimDensity(self.args[0])


class ClaimConvolution(AbstractFunction):
    """`ClaimConvolution(n, x)`: the density of the sum of n >= 1 claims."""

    nargs = 2

    @classmethod
    def eval(cls, count: sp.Expr, point: sp.Expr) -> sp.Expr | None:
        return ClaimDensity(point) if count == 1 else None

    def _head(self, printer: Any) -> str:
        count = printer._print(self.args[0])
        return f"f^{{({count})*}}" if self.args[0].is_Add else f"f^{{{count}*}}"


class ClaimTransform(AbstractFunction):
    """`ClaimTransform(k, s)`: the k-th derivative of the Laplace transform of a claim."""

    nargs = 2

    @classmethod
    def eval(cls, order: sp.Integer, point: sp.Expr) -> sp.Expr | None:
        if point.is_zero:
            return (-1) ** order * m(order) if order else sp.S.One
        return None

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        return ClaimTransform(self.args[0] + 1, self.args[1])

    def _head(self, printer: Any) -> str:
        order = int(self.args[0])
        return r"\tilde{f}" + ("'" * order if order < 3 else f"^{{({order})}}")


class RuinProbability(AbstractFunction):
    """psi(u), where it appears inside another formula."""

    nargs = 1
    tex = r"\psi"
