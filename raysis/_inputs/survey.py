"""A few numbers that tell one input's law from another, and survive rounding and rewriting.

The law is looked at in many places: each is a score of its own with values of its parents. The
places are the same for every study, and come in blocks that each span the whole range. A block is
reduced to sums with random signs, each beside the most that rounding could move it.

A function may single out a range of a parent so narrow that no place falls in it. Such exceptions
are sought at the numbers in its text, and listed apart.
"""

from __future__ import annotations

import time
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np
from scipy import special

from raysis._core.arrays import Floats, Ints
from raysis._core.description import Json
from raysis._inputs.distributions import Distribution
from raysis._inputs.joint import Inputs
from raysis._inputs.narrow_ranges import narrow_ranges
from raysis._inputs.parts import Parts

Block = list[list[float]]
"""A sum and its slack, for each of the `_FAVOURED` weights."""

_ENDS = 0, 64, 128, 256, 512, 1024, 2048, 4096, 8192  # of the blocks
_SECONDS_TO_DESCRIBE = 0.4  # for all inputs; a law that is slow to evaluate gets fewer blocks
_SECONDS_TO_COMPARE = 5.0  # for one input, where a stored survey goes further
_FAVOURED = np.array([1.0, 1e-4, 1e-8])  # each sum is most sensitive to parts of about this weight
_RTOL = 1e-7  # another scipy may round a quantile differently
_WEIGHT_ATOL = 1e-14  # as in a weight that is one minus the others
_WIDEST_SCORE = 6.0
_MOST_RUNS_CHECKED = 20_000
_MOST_PARENTS = 5  # that are searched for exceptions
_TERMS = 11


def agree(one: Block, other: Block) -> bool:
    return all(
        abs(a - b) <= max(slack, more) for (a, slack), (b, more) in zip(one, other, strict=True)
    )


def same_exceptions(one: list[Json], other: list[Json]) -> bool:
    return len(one) == len(other) and all(
        a["parent"] == b["parent"]
        and np.allclose(a["range"], b["range"], rtol=_RTOL, atol=0)
        and agree(a["law"], b["law"])
        for a, b in zip(one, other, strict=True)
    )


class Survey:
    """Of a study's inputs, worked out as far as it is asked for."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._blocks: dict[str, list[Block]] = defaultdict(list)
        self._seconds: dict[str, float] = defaultdict(float)
        self._exceptions: dict[str, list[Json]] = {}
        self._drawn: dict[tuple[str, int], Floats] = {}

    def to_store(self) -> dict[str, Json]:
        """Of the inputs that cannot be surveyed again from a folder's tables."""
        tables, conditional = self._inputs.specs(), self._inputs._conditional
        coded: list[str] = []
        for name in self._inputs.names:
            parents = conditional[name].columns if name in conditional else ()
            if tables[name] is None or not set(parents).isdisjoint(coded):
                coded.append(name)
        seconds = _SECONDS_TO_DESCRIBE / max(len(coded), 1)
        return {
            name: {"blocks": list(self.blocks(name, seconds)), "exceptions": self.exceptions(name)}
            for name in coded
        }

    def exceptions(self, name: str) -> list[Json]:
        """Narrow ranges of a parent in which the law is unlike that on either side."""
        if name not in self._exceptions:
            law = self._inputs._conditional.get(name)
            parents = [
                k for k in (law.columns if law else ()) if k not in self._inputs.form.categories
            ]
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                found = [
                    each for k in parents[:_MOST_PARENTS] for each in self._exceptions_in(name, k)
                ]
            self._exceptions[name] = found
        return self._exceptions[name]

    def blocks(self, name: str, seconds: float = _SECONDS_TO_COMPARE) -> Iterator[Block]:
        """At least one. Each takes about as long as all before it."""
        done = self._blocks[name]
        for index in range(len(_ENDS) - 1):
            if index == len(done):
                if 2 * self._seconds[name] > seconds:
                    return
                start = time.perf_counter()
                with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                    done.append(self._block(name, index))
                self._seconds[name] += time.perf_counter() - start
            yield done[index]

    def disproved_by(self, u: Floats, x: Mapping[str, Floats], names: Sequence[str]) -> str | None:
        """In words, a recorded run whose scores no longer lead to its value of one of these."""
        scores = self._inputs._nataf.own_scores(u)
        order = np.random.default_rng(0).permutation(len(u))[:_MOST_RUNS_CHECKED]
        for name in names:
            own, start = scores[:, self._inputs.names.index(name)], time.perf_counter()
            for rows in np.array_split(order, [256, 512, 1024, 2048, 4096]):
                rows = rows[np.abs(own[rows]) < _WIDEST_SCORE]
                if rows.size and (text := self._misfit(name, own, x, rows)):
                    return text
                if time.perf_counter() - start > 2 * _SECONDS_TO_DESCRIBE:
                    break
        return None

    def _misfit(self, name: str, scores: Floats, x: Mapping[str, Floats], rows: Ints) -> str | None:
        def given(shift: float, rows: Ints) -> Floats:
            values = np.full(len(rows), np.nan)
            for own, law in self._laws(name, {k: each[rows] for k, each in x.items()}, len(rows)):
                with suppress(Exception):
                    values[own] = law.from_normal(scores[rows][own] + shift)
            return values

        slack = 10 * _RTOL * np.abs(x[name]) + 1e-9 * np.ptp(self._inputs.probes[name])
        with warnings.catch_warnings(action="ignore"):
            rows = rows[~(np.abs(given(0, rows) - x[name][rows]) <= slack[rows])]
            for row in rows[:, None]:  # its score may lie at the very edge of an atom
                was, (low, high) = x[name][row], (given(shift, row) for shift in (-1e-6, 1e-6))
                if not low - slack[row] <= was <= high + slack[row]:
                    old, new = (self._written(name, each[0]) for each in (was, given(0, row)))
                    return (
                        f"inputs.{name} has another distribution: run {row[0]} was drawn at {old}, "
                        f"and would now be at {new}"
                    )
        return None

    def _written(self, name: str, value: float) -> str:
        return self._inputs.form.written(name, value, 7) if np.isfinite(value) else "no value"

    def _laws(
        self, name: str, x: Mapping[str, Floats], count: int
    ) -> Iterator[tuple[Ints, Distribution]]:
        if name in self._inputs._fixed:
            return iter([(np.arange(count), self._inputs._fixed[name])])
        return self._inputs._conditional[name].laws(x, count)

    def _exceptions_in(self, name: str, parent: str) -> Iterator[Json]:
        probes, law = self._inputs.probes, self._inputs._conditional[name]
        if not (ranges := sorted(narrow_ranges(law._function, probes[parent]))):
            return
        step, last = 1e-9 * np.ptp(probes[parent]), -np.inf
        at = np.array([(a - step, a + step, (a + b) / 2, b - step, b + step) for a, b in ranges])
        x = {k: np.full(at.size, probes[k][0]) for k in law.columns} | {parent: at.ravel()}
        signs = np.repeat(np.sqrt(np.arange(1.0, _TERMS + 1))[:, None], at.size, axis=1)
        sums, slack, _ = self._sums(name, x, np.ones(at.size), np.zeros(at.size), signs)
        sums, slack = (each.T.reshape(*at.shape, -1) for each in (sums, slack))
        for (low, high), own, most in zip(ranges, sums, slack, strict=True):
            jumps = np.abs(own[[1, 3, 4]] - own[[0, 4, 0]]) / (most.max(axis=0) + 1e-300)
            into, out_of, across = jumps.max(axis=1)
            if low > last and min(into, out_of) > max(100, 2 * across):
                block, last = np.column_stack([own[2], most[2]]).tolist(), high
                yield {"parent": parent, "range": [low, high], "law": block}

    def _block(self, name: str, index: int) -> Block:
        law = self._inputs._conditional.get(name)
        x = {k: self._values(k, index) for k in (law.columns if law else ())}
        places = _places(self._inputs.names.index(name), index)
        sums, slack, self._drawn[name, index] = self._sums(name, x, *places)
        return np.column_stack([sums.sum(axis=1), np.linalg.norm(slack, axis=1)]).tolist()

    def _sums(
        self, name: str, x: Mapping[str, Floats], scores: Floats, shares: Floats, signs: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """For each place, with their slack and a drawn value. The law need not exist there."""
        sums, errors = np.zeros((2, len(_FAVOURED), len(scores)))
        drawn, favoured = np.full(len(scores), np.nan), _FAVOURED[:, None, None]
        for rows, law in self._laws(name, x, len(scores)):
            with suppress(Exception):
                parts = Parts.of(law, scores[rows])
                terms = _terms(parts, scores[rows], self._inputs.probes[name])
                weight = np.nan_to_num(parts.weights).clip(0, 1)
                slope = favoured / (weight + favoured) ** 2
                sums[:, rows] = (weight * slope * (terms * signs[:, rows]).sum(axis=1)).sum(axis=1)
                error = (_RTOL * weight + _WEIGHT_ATOL) * slope * (1 + np.abs(terms).max(axis=1))
                errors[:, rows] = np.linalg.norm(error, axis=1)
                drawn[rows] = parts.drawn(shares[rows])
        return sums, _TERMS * errors, drawn

    def _values(self, name: str, index: int) -> Floats:
        if (name, index) not in self._drawn:
            self._block(name, index)
        return self._drawn[name, index]


def _places(column: int, index: int) -> tuple[Floats, Floats, Floats]:
    """Scores, half of them normal and half uniform; shares that pick a part; and the signs.

    They come from PCG64's raw stream, which NumPy keeps the same from version to version.
    """
    count = _ENDS[index + 1] - _ENDS[index]
    raw = np.random.PCG64([column, index]).random_raw((_TERMS + 3) * count).reshape(-1, count)
    order, other, *rest = (raw >> np.uint64(11)) / 2.0**53
    half = (np.arange(count // 2) + rest[0][0]) / (count // 2)
    scores = np.concatenate([special.ndtri(half), _WIDEST_SCORE * (2 * half - 1)])
    shares = (other.argsort() + 0.5) / count
    return scores[order.argsort()], shares, np.sign(np.array(rest[1:]) - 0.5) * (0.5 + order)


def _terms(parts: Parts, scores: Floats, probes: Floats) -> Floats:
    """Numbers of modest size, by part, term and place. They see a value's digits and its shift."""
    centre = probes[0]
    spread = np.ptp(probes) + 1e-6 * abs(centre) or 1.0
    values = np.concatenate([parts.values * 1e5, parts.values - centre], axis=1)
    terms = np.nan_to_num(np.arcsinh(values / spread), nan=7.0, posinf=20.0, neginf=-20.0)
    terms[:, [2, 7]] /= 1 + _RTOL / special.ndtr(-np.abs(scores))  # a far tail keeps fewer digits
    return np.concatenate([terms, np.ones_like(terms[:, :1])], axis=1)
