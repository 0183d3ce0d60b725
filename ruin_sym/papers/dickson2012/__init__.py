"""Dickson (2012), "The joint distribution of the time to ruin and the number of claims until ruin
in the classical risk model".
"""

from ruin_sym.papers.dickson2012 import count_moments, deficit, densities, exponential, transform

IDENTITIES = [
    *transform.IDENTITIES,
    *densities.IDENTITIES,
    *count_moments.IDENTITIES,
    *exponential.IDENTITIES,
    *deficit.IDENTITIES,
]
