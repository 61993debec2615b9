"""How many workers to ask Ray for. Those that do not fit wait, which an autoscaler answers."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence

from raysis._core.rounds import Outcome

_WORTH_A_WORKER_SECONDS = 1.0  # of waiting runs; cheaper ones are no reason for a node each
_MEMORY_SECONDS = 10.0  # so that a lull between two rounds cancels nothing


class Sizing:
    """`room` gives the workers that fit now, and the most that may be asked for."""

    def __init__(self, room: Callable[[], tuple[int, int]]) -> None:
        self._room = room
        self.room, self._most = 0, 0
        self._seconds_per_run = math.inf
        self._lately: deque[tuple[float, int]] = deque()

    def note(self, outcomes: Sequence[Outcome]) -> None:
        if good := [each.seconds for each in outcomes if not each.cause]:
            seconds, before = sum(good) / len(good), self._seconds_per_run
            self._seconds_per_run = seconds if math.isinf(before) else 0.9 * before + 0.1 * seconds

    def wanted(self, taken: int, waiting: int, now: float) -> tuple[int, int]:
        """The workers to have now, and the number beyond which pending ones are cancelled."""
        if waiting:
            self.room, self._most = self._room()
        worth = math.ceil(waiting * min(self._seconds_per_run / _WORTH_A_WORKER_SECONDS, 1))
        wanted = min(max(min(taken + waiting, self.room), taken + worth), self._most)
        self._lately.append((now, wanted))
        while self._lately[0][0] < now - _MEMORY_SECONDS:
            self._lately.popleft()
        return wanted, max(each for _, each in self._lately)
