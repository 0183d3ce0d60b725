"""Numbers for any law of claims or waits, from its transform."""

from ruin_sym.numeric.general.driver import floats, precise

__all__ = ["floats", "precise"]
