"""What a run's external programs needed, for whoever is listening."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Footprint:
    """Bytes, at their largest. Zero means that no program was measured."""

    scratch: int = 0
    memory: int = 0


listening: ContextVar[Footprint | None] = ContextVar("footprint", default=None)


@contextmanager
def measuring() -> Iterator[Footprint]:
    token = listening.set(footprint := Footprint())
    try:
        yield footprint
    finally:
        listening.reset(token)
