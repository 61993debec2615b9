"""The known runs as the kernel methods see them, and the searches and rounds made from them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations

import numpy as np

from raysis._core.arrays import Floats, Ints
from raysis._core.notes import Convention, Notes, Search, WeightedPair
from raysis._core.rounds import Design
from raysis._estimates.intervals import quantile
from raysis._metamodels.kernels import Grid, Kernel, best_kernel, inverse_entropy_weights
from raysis._metamodels.subsets import least_variance, prescreen
from raysis._sampling.proposal import Proposal
from raysis._sampling.rejection import draw_tilted
from raysis._sampling.replications import replicated_design
from raysis._sampling.uniform_pilot import long_tailed
from raysis.methods._method import Planning

_FEWEST_EXCEEDANCES = 15
_PILOT_EXCEEDING = 0.15  # the share of the pilot above the first level, for a quantile
_FEW_VALUES = 10
_ORDINARY_POINTS = 4096

Pair = tuple[int, int]


class KernelRuns:
    def __init__(self, planning: Planning) -> None:
        self._planning = planning
        self._remarks: list[str] = []
        self._by_score = long_tailed(planning.inputs)
        u, y = planning.data()
        u, y = u[y > -np.inf], y[y > -np.inf]
        x = self._features(u if len(u) else np.zeros((1, u.shape[1])))
        self._grid = Grid.over(x)
        self._cells = self._grid.cells(x)
        self._aim = self._level(y) if len(y) else 0.0
        self._exceeded = y > self._aim if len(y) else np.zeros(1, dtype=bool)
        self._alone = len(planning.inputs)  # the row of cells that pairs with a single input
        self._varying = self._varying_inputs(x)

    def search(self, candidates: int, splits: int) -> list[WeightedPair]:
        if not self._can_fit:
            return []
        kernels, entropies = self._fitted(self._every_pair())
        subsets = prescreen(kernels, entropies, self._cells, self._exceeded, candidates)
        rng = self._planning.rng
        ordinary = self._cells_of(Proposal.own(self._alone).even(_ORDINARY_POINTS, rng)[0])
        chosen = least_variance(
            subsets, kernels, entropies, self._cells, self._exceeded, ordinary, splits, rng
        )
        return self._listed([kernels[k] for k in chosen], entropies[chosen])

    def design(self, size: int, convention: Convention) -> Design:
        """A round steered by the pairs that a search found, or by all of them."""
        rng, found = self._planning.rng, self._planning.found or Search()
        if not self._can_fit:
            self._remarks.append("the runs gave the kernels nothing to fit, so it sampled plainly")
            u = rng.standard_normal((size, self._alone))
            notes = Notes(remarks=self._remarks, convention=convention)
            return Design.independent(u, np.full(size, 1 / size), size, notes)
        pairs = [(i, self._alone if i == j else j) for i, j, _ in found.chosen]
        kernels, entropies = self._fitted(pairs or self._every_pair())
        weights = inverse_entropy_weights(entropies)
        tables = [
            w * k.table(self._cells, self._exceeded) for w, k in zip(weights, kernels, strict=True)
        ]

        def tilt(u: Floats) -> Floats:
            """Eqs. 9 and 11."""
            cells, s = self._cells_of(u), np.zeros(len(u))
            for table, kernel in zip(tables, kernels, strict=True):
                s += table[kernel.locate(cells)]
            return np.sqrt(s)

        least, most = (np.sqrt(sum(map(end, tables))) for end in (np.min, np.max))
        draws = draw_tilted(tilt, most, size, self._alone, rng)
        return replicated_design(
            draws.u,
            draws.ratio,
            np.ones(size, dtype=np.int64),
            share=size,
            largest_ratio=draws.constant / least,
            shared_error=draws.error,
            notes=Notes(
                threshold=self._planning.target._sign * self._aim,
                remarks=self._remarks,
                search=replace(found, pairs=self._listed(kernels, entropies)),
                convention=convention,
            ),
        )

    @property
    def _can_fit(self) -> bool:
        return bool(self._varying and self._exceeded.any() and not self._exceeded.all())

    def _features(self, u: Floats) -> Floats:
        """The inputs themselves, except that a long-tailed one is binned by its score."""
        inputs = self._planning.inputs
        x = np.column_stack(list(inputs.from_normal(u).values()))
        return np.where(self._by_score, inputs.snap(u), x) if self._by_score.any() else x

    def _cells_of(self, u: Floats) -> Ints:
        return self._grid.cells(self._features(u))

    def _level(self, y: Floats) -> float:
        """For a quantile the level follows the estimate, as in adaptive SIS."""

        def estimated(poe: float) -> float:
            if len(curve := self._planning.curve()):
                return quantile(curve, poe)
            return float(np.quantile(y, 1 - max(_PILOT_EXCEEDING, poe), method="lower"))

        level = float(self._planning.tamed(self._planning.target._level(estimated)))
        fewest = min(_FEWEST_EXCEEDANCES, len(y) // 4)
        if np.count_nonzero(y > level) >= fewest:
            return level
        self._remarks.append("too few runs passed the level to fit it, so it aimed at a lower one")
        return float(np.sort(y)[-fewest - 1])

    def _varying_inputs(self, x: Floats) -> list[int]:
        varying = []
        for j, name in enumerate(self._planning.inputs.names):
            values = len(np.unique(x[:, j]))
            if values == 1:
                self._remarks.append(f"{name} is constant, so it is in no kernel")
                continue
            varying.append(j)
            if values <= min(_FEW_VALUES, len(x) // 2):
                self._remarks.append(f"{name} is discrete, and was smoothed like a number")
        if len(varying) == 1:
            self._remarks.append("one input varies, so there is one univariate kernel")
        return varying

    def _every_pair(self) -> list[Pair]:
        return list(combinations(self._varying, 2)) or [(self._varying[0], self._alone)]

    def _fitted(self, pairs: Iterable[Pair]) -> tuple[list[Kernel], Floats]:
        best = [best_kernel(*pair, self._cells, self._exceeded) for pair in pairs]
        return [kernel for kernel, _ in best], np.array([entropy for _, entropy in best])

    def _listed(self, kernels: list[Kernel], entropies: Floats) -> list[WeightedPair]:
        weights = inverse_entropy_weights(entropies).tolist()
        return [
            (k.first, k.first if k.second == self._alone else k.second, weight)
            for k, weight in zip(kernels, weights, strict=True)
        ]
