"""The second input as a mixture of up to three systems, such as wind sea and swell.

Each is lognormal or normal. Its log centre, its log spread and its log odds are sums of smooth
steps in √x, penalised for unequal heights (as in Eilers and Marx, 1996). The last step is at the
record's highest state, so every trend fades out about a fifth beyond that.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis.contours._cells import Cells
from raysis.contours._conditional import signed
from raysis.contours._marginal import Table

Families = tuple[str, ...]
"""From the lowest system to the highest, each "lognormal" or "normal"."""

_STEPS = 7
# Prior deviations of a step's height, and of its difference from the next. Those of the centre
# are in deviations of log y.
_CENTRE_PRIOR, _SPREAD_PRIOR, _ODDS_PRIOR = (1.0, 0.2), (0.15, 0.08), (0.6, 0.3)
_LEVEL_PRIOR = 3.0
# One of several systems is seldom wider than the single one, or this many of its spreads away.
_APART = 1.5
_FARTHER, _WIDER = 0.7, 0.4  # prior deviations beyond that, in those spreads and in log spread
_LEAST_SPREAD = 0.03  # of that of log y, or a system could close in on one value
_MOST_ITERATIONS, _SETTLED = 60, 0.005


@dataclass(frozen=True)
class Systems:
    families: Families
    span: tuple[float, float]
    """Of √x."""
    usual: tuple[float, float]
    """The mean and the deviation of log y."""
    floor: float
    """Added to each spread."""
    parameters: Floats
    """A row for each centre, each spread and each odds against the first: a level, then steps."""
    single: Floats | None = None
    """Those of one system alone. Where a system is too rare to be seen, it is drawn inside that."""

    @classmethod
    def fitted(cls, cells: Cells, families: Families, resolution: float) -> Systems:
        """`resolution` is the relative distance between the values that y takes."""
        log_y, root, count = np.log(cells.y), np.sqrt(cells.x), len(families)
        mean = float(np.average(log_y, weights=cells.weight))
        deviation = float(np.average((log_y - mean) ** 2, weights=cells.weight)) ** 0.5
        floor = max(_LEAST_SPREAD * deviation, resolution / 4)
        span = float(root.min()), float(root.max())
        one = cls(families[:1], span, (mean, deviation), floor, np.zeros((2, 1 + _STEPS)))
        one = one.refitted(cells)
        if count == 1:
            return one
        centre, spread = single = one.parameters
        parameters = np.array([centre] * count + [spread] * count + [0 * spread] * (count - 1))
        parameters[:count, 0] += np.linspace(-0.7, 0.7, count) * np.exp(spread[0])
        parameters[count : 2 * count, 0] -= 0.5
        return replace(one, families=families, parameters=parameters, single=single).refitted(cells)

    @property
    def name(self) -> str:
        if len(self.families) == 1:
            return f"smooth {self.families[0]}"
        return f"mixture of {', '.join(self.families)}"

    @property
    def may_be_negative(self) -> bool:
        return "normal" in self.families

    def refitted(self, cells: Cells) -> Systems:
        """Penalised maximum likelihood, by damped steps on the outer product of the scores."""
        basis, penalty = self._basis(cells.x), self._penalty()

        def judged(parameters: Floats) -> tuple[float, Floats]:
            log_density, scores = self._scores(parameters, basis, cells.y)
            flat = parameters.ravel()
            prior = flat @ penalty @ flat + np.sum(self._straying(parameters)[0] ** 2)
            return float(prior / 2 - cells.weight @ log_density), scores

        parameters, damping, root = self.parameters, 0.1, np.sqrt(cells.weight)
        loss, scores = judged(parameters)
        if not np.isfinite(loss):
            raise SetupError(f"a {self.name} gives some of its values no probability")
        for _ in range(_MOST_ITERATIONS):
            slopes = ((scores * root)[:, None, :] * basis).reshape(parameters.size, -1)
            strays, pulls = self._straying(parameters)
            gradient = slopes @ root - penalty @ parameters.ravel() - pulls @ strays
            curvature = slopes @ slopes.T + penalty + pulls @ pulls.T
            while damping < 1e6:
                damped = curvature * (1 + damping) + damping * np.eye(len(gradient))
                step = linalg.solve(damped, gradient, assume_a="pos", check_finite=False)
                tried = judged(moved := parameters + step.reshape(parameters.shape))
                if tried[0] < loss:
                    break
                damping = 4 * damping + 0.1
            else:
                break
            gain, parameters, (loss, scores), damping = loss - tried[0], moved, tried, damping / 3
            if gain < _SETTLED:
                break
        return replace(self, parameters=parameters)

    def log_density(self, x: Floats, y: Floats) -> Floats:
        return self._scores(self.parameters, self._basis(x), y)[0]

    def tables(self, x: str, origin: float, least: str | None) -> list[tuple[str, Table]]:
        """Each system's odds and distribution, as a study file has them.

        `x` is an expression, y is measured from `origin`, and no centre lies below `least`.
        """
        count, (mean, deviation) = len(self.families), self.usual
        rows = self.parameters * np.repeat([deviation, 1, 1], count)[:-1, None]
        rows[:, 0] += np.repeat([mean, np.log(deviation), 0], count)[:-1]
        odds = ["1", *(self._expression(row, x) for row in rows[2 * count :])]
        parts = []
        for k, family in enumerate(self.families):
            centre = self._expression(rows[k], x)
            centre = f"max({centre}, {least})" if least else centre
            spread = f"{self.floor:.6g} + {self._expression(rows[count + k], x)}"
            table: Table
            if family == "lognormal":
                table = {"distribution": "lognorm", "s": spread, "scale": centre}
                table |= {"loc": origin} if origin else {}
            else:
                loc = f"{origin!r} + " * bool(origin) + centre
                table = {"distribution": "norm", "loc": loc, "scale": f"{centre} * ({spread})"}
            parts.append((odds[k], table))
        return parts

    @property
    def _places(self) -> tuple[float, Floats]:
        """The steps are tanh(rate × √x − offset)."""
        low, high = self.span
        rate = (_STEPS - 1) / (high - low)
        return rate, rate * low + np.arange(_STEPS, dtype=float)

    def _basis(self, x: Floats) -> Floats:
        rate, offsets = self._places
        return np.vstack([np.ones(len(x)), np.tanh(rate * np.sqrt(x) - offsets[:, None])])

    def _expression(self, row: Floats, x: str) -> str:
        rate, offsets = self._places
        steps = (
            f" {signed(round(height, 5))} * tanh({rate:.6g} * sqrt({x}) - {offset:.5f})"
            for height, offset in zip(row[1:], offsets, strict=True)
        )
        return f"exp({row[0]:.5f}{''.join(steps)})"

    def _penalty(self) -> Floats:
        def block(height: float, difference: float) -> Floats:
            uneven = np.diff(np.eye(_STEPS), axis=0) / difference
            steps = np.eye(_STEPS) / height**2 + uneven.T @ uneven
            return linalg.block_diag(_LEVEL_PRIOR**-2, steps)

        count = len(self.families)
        priors = [_CENTRE_PRIOR] * count + [_SPREAD_PRIOR] * count + [_ODDS_PRIOR] * (count - 1)
        return linalg.block_diag(*(block(*each) for each in priors))

    def _straying(self, parameters: Floats) -> tuple[Floats, Floats]:
        """How far the systems reach beyond the single one, in prior deviations, with the slopes."""
        if self.single is None:
            return np.zeros(0), np.zeros((parameters.size, 0))
        count, (rate, offsets) = len(self.families), self._places
        basis = self._basis((np.append(offsets, offsets[-1] + 2) / rate) ** 2)
        (centre, spread), own = self.single @ basis, parameters @ basis
        apart = (own[:count] - centre) / np.exp(spread)
        strays, slopes = np.zeros((2, *own.shape))
        strays[:count] = (apart - apart.clip(-_APART, _APART)) / _FARTHER
        slopes[:count] = 1 / (_FARTHER * np.exp(spread))
        wider = own[count : 2 * count] - spread
        strays[count : 2 * count] = wider.clip(0) / _WIDER
        slopes[count : 2 * count] = 1 / _WIDER
        return strays.ravel(), np.kron(np.eye(len(own)), basis) * (slopes * (strays != 0)).ravel()

    def _scores(self, parameters: Floats, basis: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The log density, and its slope along the function that each row makes."""
        count, (mean, deviation) = len(self.families), self.usual
        centre, spread, odds = np.split(parameters @ basis, [count, 2 * count])
        normal = np.array([[family == "normal"] for family in self.families])
        with np.errstate(all="ignore"):
            log_ratio = np.log(y) - mean - deviation * centre
            ratio, free = np.exp(log_ratio), deviation * np.exp(spread)
            sigma = self.floor + free
            z = np.where(normal, ratio - 1, log_ratio) / sigma
            log_share = special.log_softmax(np.vstack([np.zeros(len(y)), odds]), axis=0)
            parts = log_share - z**2 / 2 - np.log(sigma * y) + normal * log_ratio
            total = np.logaddexp.reduce(parts, axis=0)
            owned = np.exp(parts - total)
            scores = [
                owned * deviation * (z / sigma * np.where(normal, ratio, 1) - normal),
                owned * (z**2 - 1) * free / sigma,
                (owned - np.exp(log_share))[1:],
            ]
        return total - np.log(2 * np.pi) / 2, np.vstack(scores)
