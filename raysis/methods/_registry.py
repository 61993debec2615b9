"""Methods by the names that study files and study folders use."""

import inspect
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from raysis._core.description import Json, described
from raysis._core.errors import SetupError
from raysis._core.references import load_reference, reference
from raysis._core.suggest import unknown
from raysis.methods._auto.method import Auto
from raysis.methods._method import Method
from raysis.methods._published.adaptive_sis import AdaptiveSIS
from raysis.methods._published.crude import CrudeMC
from raysis.methods._published.kernel_sis import WAMKSIS, XSIS
from raysis.methods._published.metamodel_choice import GAMLSS, is_classifier
from raysis.methods._published.sis import SIS, SIS2
from raysis.methods._published.subset import SubsetSimulation

_METHODS: dict[str, Any] = {
    each.name: each
    for each in (Auto, CrudeMC, SIS, SIS2, AdaptiveSIS, WAMKSIS, XSIS, SubsetSimulation)
}


def method_from_table(table: Mapping[str, Any], folder: Path) -> Method:
    """A metamodel's module is looked for in `folder` first."""
    settings = dict(table)
    name = str(settings.pop("name", Auto.name))
    if name not in _METHODS:
        raise SetupError(unknown("method", name, _METHODS))
    keys = [field.name for field in fields(_METHODS[name])]
    for key in settings:
        if key not in keys:
            raise SetupError(f"method: {unknown('key', key, ['name', *keys])}")
    if "metamodel" in settings:
        settings["metamodel"] = _metamodel_from(settings["metamodel"], folder)
    method: Method = _METHODS[name](**settings)
    return method


def method_to_table(method: Any) -> Json:
    return {"name": method.name} | {
        f.name: described(getattr(method, f.name)) for f in fields(method)
    }


def metamodel_origin(method: Any) -> Json | str | None:
    """What a study file would say for this method's metamodel, if it can say it."""
    metamodel = getattr(method, "metamodel", None)
    return {"family": metamodel.family} if isinstance(metamodel, GAMLSS) else reference(metamodel)


def rebuild_method(manifest: Json) -> Method:
    table, origin = dict(manifest["definition"]["method"]), manifest["origin"]
    if "metamodel" in table:
        table["metamodel"] = origin.get("metamodel")
        if table["metamodel"] is None:
            raise SetupError(
                "this study's metamodel cannot be imported by name; "
                "give the method again, as in Study.open(path, method=...)"
            )
    return method_from_table(table, Path(origin["folder"]))


def _metamodel_from(entry: Any, folder: Path) -> Any:
    if isinstance(entry, Mapping):
        for key in entry:
            if key != "family":
                raise SetupError(f"method.metamodel: {unknown('key', key, ['family'])}")
        return GAMLSS(**entry)
    if not isinstance(entry, str) or ":" not in entry:
        raise SetupError(
            'method.metamodel must be "module:name", or a table for the GAMLSS such as '
            f'{{ family = "gev" }}, not {entry!r}'
        )
    found = load_reference(entry, "the metamodel", folder)
    if not (inspect.isclass(found) and is_classifier(found)):
        return found
    try:
        return found()
    except TypeError as error:
        raise SetupError(f"cannot make the metamodel {entry!r} without settings: {error}") from None
