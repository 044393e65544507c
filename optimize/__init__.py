"""Decision spaces and the methods that search them."""

from optimize.decisions import Choice, Integer, Real
from optimize.methods.dabno_k import DabnoK, Hist, Parametric

__all__ = ["Choice", "DabnoK", "Hist", "Integer", "Parametric", "Real"]
