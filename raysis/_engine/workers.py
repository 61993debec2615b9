"""What the dispatcher needs of whoever carries runs out."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from threading import Event
from typing import NamedTuple, Protocol

from raysis._core.rounds import Outcome, Run
from raysis._engine.transcripts import Words


class Place(NamedTuple):
    """One worker or, with no process, its whole node."""

    node: str
    host: str
    process: int = 0

    @property
    def whole_node(self) -> Place:
        return self._replace(process=0)

    @property
    def node_name(self) -> str:
        return self.host + f" ({self.node:.8})" * bool(self.node)

    def __str__(self) -> str:
        return f"process {self.process} on " * bool(self.process) + f"node {self.node_name}"


class Returned(NamedTuple):
    """A chunk that has left its worker. Runs beyond the outcomes were not carried out."""

    place: Place
    runs: Sequence[Run]
    outcomes: list[Outcome]
    lost: str = ""
    """Why the worker died, if it did so on this chunk."""
    hung: bool = False
    last_words: Words | None = None


class Running(NamedTuple):
    run: Run
    place: Place
    seconds: float
    printed: str = ""
    """So far, if that has been fetched."""


Look = Callable[[Sequence[Running]], None]
"""Is told of the longest-running runs now and then, the longest first."""

MOST_NAMED = 5
SECONDS_BETWEEN_LOOKS = 1.0


class Workers(Protocol):
    activity: Event
    """Set whenever there is something to collect, or room for more."""

    @property
    def size(self) -> int:
        """The number of workers that are up, and not set aside."""

    @property
    def starting(self) -> bool:
        """Whether more have been asked for."""

    def now(self) -> float:
        """In seconds, on a clock that never goes back."""

    def submit(self, runs: Sequence[Run], queue_ahead: bool, avoid: Collection[Place] = ()) -> bool:
        """Start a chunk, unless no worker has room.

        With `queue_ahead`, a chunk may wait at a worker that is still running another. It waits for
        another node than those to `avoid` if there is one, or else for another worker.
        """

    def submit_to(self, place: Place, run: Run) -> bool:
        """Queue a run at one worker, unless that is gone."""

    def set_aside(self, place: Place) -> bool:
        """Give it no more runs. False if it is gone anyway."""

    def collect(self, waiting: int) -> list[Returned]:
        """What has come back. Their number also follows this many waiting runs."""
