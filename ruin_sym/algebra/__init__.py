"""Exact algebra with no ruin theory in it, and the SymPy nodes that formulas are made of."""
