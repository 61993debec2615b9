"""Whether a simulator is still the one that made a study's runs. In doubt, some are replayed."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from raysis._core.description import Json
from raysis._core.errors import FolderError, RaysisWarning
from raysis._core.rounds import Outcome, Round, Run
from raysis._core.targets import Targets
from raysis._study.fingerprint import Fingerprint
from raysis._study.record import Saved
from raysis._study.witnesses import witnesses

Replay = Callable[[list[Run]], Mapping[int, Outcome]]
Outputs = dict[int, dict[str, float]]

_SECONDS_OF_REPLAY = 5.0  # beyond the fewest runs
_RUNS_IF_UNCHANGED = 1, 0.02, 20  # the fewest, the share of the study, and the most
_RUNS_IF_CHANGED = 3, 0.05, 200
_ROUNDING, _JITTER = 1e-5, 1e-2  # of the spread of an output; the second, if runs never repeat
_LAST_DIGITS = 1e-12
_REMEMBERED = 4
_FURTHER_TRIES = 3  # of a replay that fails, since a licence or a node may fail by chance


@dataclass(frozen=True)
class Recognition:
    """`declared` says how the simulator's name or settings differ from the saved ones."""

    saved: Saved
    targets: Targets
    fingerprint: Fingerprint
    declared: list[str]

    @property
    def looks_the_same(self) -> bool:
        known = self.saved.manifest["fingerprints"]
        return not self.declared and self.fingerprint.digest in known

    @property
    def _looks_different(self) -> bool:
        """A folder of format 1 has no fingerprint to differ from."""
        return not self.looks_the_same and bool(
            self.declared or self.saved.manifest["fingerprints"]
        )

    def confirmed(self, replay: Replay, *, allow_changed: bool) -> Json:
        """What the manifest should now say. A simulator that has changed is refused by default."""
        manifest = self.saved.manifest
        evidence = None
        if not (self.looks_the_same and self.fingerprint.complete):
            evidence = self._by_replay(replay)
        if evidence is None:
            return remembering(manifest, self.fingerprint)
        if not allow_changed:
            raise FolderError(
                f"{self.saved.where} holds a different study: "
                f"{'; '.join(filter(None, [*self.declared, evidence]))}. Undo the change, or use "
                "another folder. To mix the runs of both simulators all the same, give "
                "allow_changed=True or --allow-changed"
            )
        changed_at = [*manifest["changed_at"], self.saved.ledger.planned]
        return {"fingerprints": [self.fingerprint.digest], "changed_at": changed_at}

    def _by_replay(self, replay: Replay) -> str | None:
        """What shows a change, if anything does."""
        if not (stored := self._chosen()):
            return "" if self.declared else None
        runs = self.saved.ledger.runs_by_id(stored)
        ended = dict(replay(runs))
        for _ in range(_FURTHER_TRIES):
            if failing := [run for run in runs if ended[run.id].cause]:
                ended |= replay(failing)
        if failed := [end for _, end in sorted(ended.items()) if end.cause]:
            return f"run {failed[0].id} succeeded before, and now fails ({failed[0].cause})"
        again = self._outputs(ended, stored)
        if not (changed := self._differences(stored, again, _ROUNDING)):
            return None
        third = self._outputs(replay(runs), stored)
        unsteady = self._differences(again, third, _ROUNDING)  # such as a timing among the outputs
        if steady := [text for name, text in changed.items() if name not in unsteady]:
            return f"the simulator has changed: {steady[0]}"
        if not (asked := [each for each in changed if self._is_asked(each)]):
            return None
        beyond = self._differences(stored, again, _JITTER) if self._looks_different else {}
        if (name := next((each for each in asked if each in beyond), None)) is None:
            warnings.warn(
                "the simulator gives other outputs each time that a run is repeated, so a change "
                "to it may go unnoticed; it should take all its randomness from rng",
                RaysisWarning,
                stacklevel=5,
            )
            return None
        return f"the simulator may have changed, and its runs do not repeat: {changed[name]}"

    def _is_asked(self, output: str) -> bool:
        return not {None, output}.isdisjoint(self.targets.outputs)

    @cached_property
    def _rounds(self) -> list[Round]:
        return [*self.saved.ledger.rounds, *self.saved.ledger.open_rounds()]

    def _chosen(self) -> Outputs:
        """Outputs by id: of the runs that would best show a change to any target."""
        since = max(self.saved.manifest["changed_at"], default=0)
        ids = np.concatenate([[], *(w.plan.first_id + w.rows_run_well() for w in self._rounds)])
        if not (ids := ids[ids >= since].astype(int)).size:
            return {}
        seconds = np.median(np.concatenate([whole.seconds for whole in self._rounds])[ids])
        fewest, share, most = _RUNS_IF_UNCHANGED if self.looks_the_same else _RUNS_IF_CHANGED
        count = int(np.clip(min(_SECONDS_OF_REPLAY / seconds, share * len(ids)), fewest, most))
        chosen = witnesses(self.saved, self._rounds, ids, count, thorough=not self.looks_the_same)
        return {run_id: self._stored(run_id) for run_id in chosen}

    def _stored(self, run_id: int) -> dict[str, float]:
        whole = next(each for each in self._rounds if run_id in each.plan.ids)
        return {name: float(y[run_id - whole.plan.first_id]) for name, y in whole.outputs.items()}

    def _differences(self, was: Outputs, now: Outputs, share: float) -> dict[str, str]:
        """For each output, the first in words. One that only either has is no difference."""
        found: dict[str, str] = {}
        slack = cache(lambda name: share * self._spread(name))
        for run_id in sorted(was.keys() & now.keys()):
            for name in (name for name in was[run_id] if name in now[run_id]):
                old, new = was[run_id][name], now[run_id][name]
                if abs(new - old) > slack(name) + _LAST_DIGITS * min(abs(old), abs(new)):
                    found.setdefault(
                        name, f"run {run_id} gave {name} = {old:.9g}, and now {new:.9g}"
                    )
        return found

    def _spread(self, name: str) -> float:
        y = np.concatenate([whole.values(name) for whole in self._rounds])
        y = y[np.isfinite(y)]
        if not y.size:
            return 0.0
        # The least of three, since sentinels may fill either end.
        return float(np.diff(np.quantile(y, [0.05, 0.35, 0.65, 0.95], method="lower")).min())

    def _outputs(self, ended: Mapping[int, Outcome], stored: Outputs) -> Outputs:
        """Of the runs that succeeded. A simulator's only output may have been renamed."""
        good = {run_id: end.outputs for run_id, end in ended.items() if not end.cause}
        if self.targets.outputs != [None]:
            return good
        return {i: dict(zip(stored[i], good[i].values(), strict=False)) for i in good}


def remembering(manifest: Json, fingerprint: Fingerprint) -> Json:
    """Counters and caches give one simulator several: before a campaign, and after it."""
    others = [each for each in manifest["fingerprints"] if each != fingerprint.digest]
    return {"fingerprints": [*others, fingerprint.digest][-_REMEMBERED:]}
