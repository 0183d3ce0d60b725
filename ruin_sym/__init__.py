"""Derive, evaluate, export and verify the formulas of ruin theory."""
