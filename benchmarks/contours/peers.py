"""One-year IFORM contours of hourly (Hs, period) states, by virocon's and MHKiT's models."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

POE = 1 / 8766
_VIROCON = {
    "DNV": "get_DNVGL_Hs_Tz",
    "OMAE 2020": "get_OMAE2020_Hs_Tz",
    "Windmeier": "get_Windmeier_EW_Hs_S",
    "nonzero": "get_Nonzero_EW_Hs_S",
}
_MHKIT = "PCA", "gaussian", "gumbel", "clayton", "rosenblatt", "nonparametric_gaussian"


def installed() -> dict[str, Callable[[Any], Any]]:
    """Each takes the states, and returns vertices."""
    peers: dict[str, Callable[[Any], Any]] = {}
    if find_spec("virocon"):
        peers |= {f"virocon, {name}": partial(_virocon, each) for name, each in _VIROCON.items()}
    if find_spec("mhkit"):
        peers |= {f"MHKiT, {method}": partial(_mhkit, method) for method in _MHKIT}
    return peers


def _virocon(predefined: str, states: Any) -> Any:
    """A model of steepness is drawn in that, which is the same contour as in the period."""
    import virocon
    from virocon import predefined as models

    distributions, fitting, _, *maps = getattr(models, predefined)()
    there, back = (maps[0][key] if maps else np.asarray for key in ("transform", "inverse"))
    model = virocon.GlobalHierarchicalModel(distributions)
    model.fit(there(states), fitting)
    return back(virocon.IFORMContour(model, POE).coordinates)


def _mhkit(method: str, states: Any) -> Any:
    from mhkit.wave.contours import environmental_contours

    found = environmental_contours(*states.T.copy(), 3600, 1, method)
    return np.column_stack([found[f"{method}_x1"], found[f"{method}_x2"]])
