"""One result with three faces: a SymPy expression, a NumPy function and an mpmath function."""

from ruin_sym.quantity.quantity import Quantity

__all__ = ["Quantity"]
