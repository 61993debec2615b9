"""Environmental contours: design conditions from two inputs' distribution, or from their data."""

from raysis.contours._band import Band
from raysis.contours._contour import Contour, from_vertices
from raysis.contours._direct import DirectContour, direct_sampling
from raysis.contours._fit import FittedModel, fit
from raysis.contours._responses import Responses
from raysis.contours._transformed import iform, isorm

__all__ = [
    "Band",
    "Contour",
    "DirectContour",
    "FittedModel",
    "Responses",
    "direct_sampling",
    "fit",
    "from_vertices",
    "iform",
    "isorm",
]
