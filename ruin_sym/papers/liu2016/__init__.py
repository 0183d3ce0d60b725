"""Peng Liu, Chunsheng Zhang and Lanpeng Ji, A note on ruin problems in perturbed classical risk
models, arXiv:1608.05514 (2016).
"""

from ruin_sym.papers.liu2016.identities import IDENTITIES

__all__ = ["IDENTITIES"]
