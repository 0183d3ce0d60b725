"""Matrix formulas kept as they are written."""

from typing import Any

import sympy as sp


class MatrixExp(sp.MatrixExpr):
    """The exponential of a matrix expression, left unevaluated so that it can be repaired."""

    def __new__(cls, matrix: Any) -> "MatrixExp":
        return sp.Basic.__new__(cls, sp.sympify(matrix))

    @property
    def shape(self) -> tuple[int, int]:
        return self.args[0].shape

    def _latex(self, printer: Any) -> str:
        return rf"\exp\left({printer._print(self.args[0])}\right)"


def explicit(matrix: sp.Basic) -> Any:
    """The entries of a matrix expression."""
    if isinstance(matrix, MatrixExp):
        return explicit(matrix.args[0]).exp()
    if isinstance(matrix, sp.MatrixBase) or not isinstance(matrix, sp.MatrixExpr):
        return matrix
    return matrix.func(*map(explicit, matrix.args)).doit().as_explicit()
