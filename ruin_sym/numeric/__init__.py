"""Numbers: root finding, inversion, formula evaluation and simulation."""
