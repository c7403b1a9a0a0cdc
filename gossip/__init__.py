"""Gossip consensus as Stochastic Dual Ascent (Gower and Richtárik, 2015)."""

__version__ = "0.1.0"
