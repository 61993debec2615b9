"""Vectors and categories. A study holds one number for each column; a simulator sees them whole."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from raysis._core.description import Json


def components(name: str, size: int) -> list[str]:
    return [f"{name}[{k}]" for k in range(size)]


@dataclass(frozen=True)
class Form:
    vectors: dict[str, int] = field(default_factory=dict)
    """Each one's size."""
    categories: dict[str, list[str]] = field(default_factory=dict)
    """By column, whose numbers are positions among these labels."""

    @classmethod
    def stored(cls, definition: Json) -> Form:
        return cls(definition.get("vectors", {}), definition.get("categories", {}))

    def definition(self) -> Json:
        parts = {"vectors": self.vectors, "categories": self.categories}
        return {key: each for key, each in parts.items() if each}

    def columns(self, names: Iterable[str]) -> list[str]:
        each = (components(k, self.vectors[k]) if k in self.vectors else [k] for k in names)
        return [column for columns in each for column in columns]

    def shown(self, column: str, values: Any) -> Any:
        """A column's number or numbers, with a category's label in place of its position."""
        if column not in self.categories:
            return values
        labels = np.array(self.categories[column])[np.asarray(values, dtype=int)]
        return labels if labels.ndim else str(labels)

    def written(self, column: str, value: float, digits: int = 6) -> str:
        return self.shown(column, value) if column in self.categories else f"{value:.{digits}g}"

    def grouped(self, by_column: Mapping[str, Any]) -> dict[str, Any]:
        """By input, with a list for each vector."""
        inputs: dict[str, Any] = {}
        for column, each in by_column.items():
            if column in self._components:
                inputs.setdefault(column.rpartition("[")[0], []).append(each)
            else:
                inputs[column] = each
        return inputs

    def whole(self, x: Mapping[str, Any]) -> dict[str, Any]:
        """As a simulator gets them. With arrays of values, a vector has a row for each run."""
        if not (self.vectors or self.categories):
            return dict(x)
        inputs = self.grouped({column: self.shown(column, each) for column, each in x.items()})
        return {k: np.array(each).T if k in self.vectors else each for k, each in inputs.items()}

    @cached_property
    def _components(self) -> set[str]:
        return set(self.columns(self.vectors))
