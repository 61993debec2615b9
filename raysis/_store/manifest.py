"""`study.json`: what it must hold, and how it is checked. docs/folder.md explains each key."""

import json
import zlib
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from raysis._core.about import About
from raysis._core.description import Json
from raysis._core.errors import FolderError, SetupError
from raysis._core.targets import stored_targets

FORMAT_VERSION = 2


class _Input(BaseModel):
    table: Json | None
    probes: list[float]
    survey: Json | None = None


class _Named(BaseModel):
    name: str


class _Definition(BaseModel):
    seed: int
    target: Json | None = None
    targets: dict[str, Json] | None = None
    method: _Named
    simulator: Any
    module: str | None = None
    inputs: dict[str, _Input]


class _Origin(BaseModel):
    simulator: Json | None
    inputs: str | None
    folder: str


class _Campaign(BaseModel):
    finished: bool
    asked: bool
    budget: int
    precision: float | dict[str, float] | None
    keep_runs: int = 0
    labels: dict[str, Json] = {}
    about: About = About()
    on_failure: Literal["bound", "exceed", "stop"]
    retries: int
    versions: Json
    origin: _Origin
    definition: _Definition


class History(BaseModel):
    """What has happened to a study. Format 1 had none of it."""

    plans: int = 0
    rounds: int = 0
    earlier: bool = False
    fingerprints: list[str] = []
    changed_at: list[int] = []
    later_versions: list[Json] = []
    set_aside: list[str] = []
    units: dict[str, str] = {}
    amendments: list[Json] = []


def manifest_bytes(manifest: Json) -> bytes:
    content = {"format": FORMAT_VERSION, **manifest, "checksum": _checksum(manifest)}
    return json.dumps(content, indent=1, allow_nan=False).encode() + b"\n"


def read_manifest(path: Path) -> Json:
    """In today's keys. Damage raises ValueError."""
    manifest = json.loads(path.read_bytes())
    version = manifest.pop("format", None) if isinstance(manifest, dict) else None
    if not isinstance(version, int):
        raise ValueError("it has no format version")
    if version > FORMAT_VERSION:
        raise FolderError(
            f"{path.parent} has format version {version}, and this raysis reads up to "
            f"{FORMAT_VERSION}; upgrade raysis to open it"
        )
    try:
        _Campaign.model_validate(manifest)
        if not (manifest["definition"].get("target") or manifest["definition"].get("targets")):
            raise ValueError("definition.target: field required")
        stored_targets(manifest)
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"{'.'.join(map(str, first['loc']))}: {first['msg'].lower()}") from None
    except SetupError as error:
        raise ValueError(str(error)) from None
    if version == 1:
        edited = len(manifest.pop("code", ())) > 1
        return History(changed_at=[manifest["budget"]] * edited).model_dump() | manifest
    if missing := [key for key in ("id", "checksum", *History.model_fields) if key not in manifest]:
        raise ValueError(f"it has no {missing[0]}")
    if manifest.pop("checksum") != _checksum(manifest):
        raise ValueError("it has been edited, and fails its checksum")
    return dict(manifest)


def _checksum(manifest: Json) -> int:
    """Of what says how the runs are to be read. The budget and the like may be edited."""
    guarded = [manifest[key] for key in ("id", "definition", *History.model_fields)]
    return zlib.crc32(json.dumps(guarded).encode())
