"""Whether two studies' inputs follow the same laws, however each was written."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from raysis._core.description import Json
from raysis._core.errors import SetupError

if TYPE_CHECKING:
    from raysis._inputs.survey import Survey

_PROBE_RTOL = 1e-7  # another scipy may round a quantile differently


def first_changed(stored: Json, given: Json, survey: Survey | None) -> str | None:
    """The name of an input with another law. `survey` is of the given ones, if they are at hand."""
    ours, theirs = _Laws(stored, None), _Laws(given, survey)
    for name, was in stored.items():
        now = given[name]
        atol = 1e-12 * np.ptp(was["probes"])
        if not np.allclose(now["probes"], was["probes"], rtol=_PROBE_RTOL, atol=atol):
            return name
        if was["table"] and was["table"] == now["table"]:
            continue
        from raysis._inputs.survey import agree, same_exceptions

        if (old := ours.of(name)) and (new := theirs.of(name)):
            same = same_exceptions(old["exceptions"], new["exceptions"])
            if not (same and all(map(agree, old["blocks"], new["blocks"]))):
                return name
        elif was["table"] and now["table"]:
            return name
    return None


class _Laws:
    """A definition's inputs. One with a table is surveyed from that, by no code of the user's."""

    def __init__(self, inputs: Json, survey: Survey | None) -> None:
        self._inputs, self._survey = inputs, survey

    def of(self, name: str) -> Json | None:
        """None where an earlier release stored no survey of what only code describes."""
        if not self._survey and "survey" in self._inputs[name]:
            return self._inputs[name]["survey"]
        survey, coded = (self._survey, set()) if self._survey else self._rebuilt
        if survey is None or name in coded:
            return None
        return {"blocks": survey.blocks(name), "exceptions": survey.exceptions(name)}

    @cached_property
    def _rebuilt(self) -> tuple[Survey | None, set[str]]:
        """With the inputs that code describes, or that depend on such. Normals stand in."""
        from raysis._inputs.joint import Inputs
        from raysis._inputs.survey import Survey
        from raysis._inputs.tables import inputs_from_tables

        coded = {name for name, each in self._inputs.items() if not each["table"]}
        stand_in = {"distribution": "norm"}
        tables = {name: each["table"] or stand_in for name, each in self._inputs.items()}
        try:
            sources = inputs_from_tables(tables)
            for name, source in sources.items():
                if not coded.isdisjoint(getattr(source, "parents", ())):
                    coded.add(name)
            sources |= inputs_from_tables(dict.fromkeys(coded, stand_in))
            return Survey(Inputs(sources)), coded
        except SetupError:
            return None, coded
