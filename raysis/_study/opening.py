"""What `Study.open` is given, set against the folder. Nothing that the folder names is imported."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from raysis._core.description import Json, described
from raysis._core.errors import SetupError
from raysis._core.targets import stored_targets
from raysis._store.differences import differences, simulator_differences
from raysis._study.identity import home_module
from raysis._study.known_inputs import KnownInputs
from raysis._study.record import Saved
from raysis._study.setup import refuse_if_different
from raysis.methods._method import Method
from raysis.methods._registry import method_to_table


class Opening:
    """Each of `given` is None if the folder's own is meant."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.given = given
        if not (given["method"] is None or isinstance(given["method"], Method)):
            raise SetupError(
                f"method must be an object such as methods.Auto(), not {given['method']!r}"
            )

    def differences(self, saved: Saved) -> list[str]:
        """In the inputs and the method."""
        from raysis._inputs.joint import Inputs

        ours: Json = dict(stored := saved.manifest["definition"])
        if (method := self.given["method"]) is not None:
            splits = stored.get("noise") and stored_targets(saved.manifest).tails
            ours["method"] = method_to_table(method._with_noise() if splits else method)
        if self.given["inputs"] is None:
            return differences(stored, ours) if method is not None else []
        inputs = Inputs(self.given["inputs"], stored.get("correlation"))
        # Noise that is left out may be the simulator's own.
        noise = stored.get("noise", {}) | {k: list(each.shape) for k, each in inputs.noise.items()}
        known = KnownInputs(inputs)
        ours |= {"noise": noise, "vectors": {}, "categories": {}} | known.definition()
        return known.differences(saved, ours)

    def require_same_simulator(self, saved: Saved) -> None:
        simulator = self.given["simulator"]
        ours = {"simulator": described(simulator), "module": home_module(simulator)}
        refuse_if_different(saved, simulator_differences(saved.manifest["definition"], ours))
