"""What a [simulator.command] table may hold."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from raysis import SetupError

_SHELL_OPERATORS = {"|", "<", ">", ">>", "2>", "2>&1", "&&", "||"}


class Table(BaseModel):
    """Settings that refuse unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def from_arguments(cls, **arguments: object) -> Self:
        """Validate a constructor's arguments, of which None means the default."""
        try:
            return cls.model_validate({k: v for k, v in arguments.items() if v is not None})
        except ValidationError as error:
            problems = (
                f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}".removeprefix(": ")
                for problem in error.errors()
            )
            raise SetupError("; ".join(problems).replace("Value error, ", "")) from None


def _leaves_folder(name: str) -> bool:
    return Path(name).is_absolute() or os.path.normpath(name).split("/")[0] in ("..", "~")


def _inside_scratch(name: str) -> str:
    if _leaves_folder(name):
        raise ValueError(f"{name!r} must be inside the run's own folder, or runs would share it")
    return os.path.normpath(name)


def _by_name(sources: object) -> object:
    """Name each listed path as it is written, or by its last part if it lies elsewhere."""
    if isinstance(sources, str | Path):
        sources = [sources]
    if not isinstance(sources, list | tuple):
        return sources
    named: dict[str, str] = {}
    for source in map(str, sources):
        name = Path(source).name if _leaves_folder(source) else source
        if named.setdefault(name, source) != source:
            raise ValueError(f"{named[name]} and {source} would both be copied to {name!r}")
    return named


def _as_text(value: object) -> object:
    return str(value) if isinstance(value, Path) or type(value) in (int, float) else value


Text = Annotated[str, BeforeValidator(_as_text)]
Seconds = Annotated[float, Field(gt=0, strict=True)]
_Name = Annotated[Text, AfterValidator(_inside_scratch)]
_Sources = Annotated[dict[_Name, Path], BeforeValidator(_by_name)]
_Delimiter = Annotated[str, Field(min_length=1)]


class Step(Table):
    args: list[Text] = Field(min_length=1)
    stdin: _Name | None = None
    stdout: _Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, step: object) -> object:
        return {"args": step} if isinstance(step, list | tuple) else step

    @field_validator("args")
    @classmethod
    def _no_shell(cls, args: list[str]) -> list[str]:
        for operator in _SHELL_OPERATORS.intersection(args):
            raise ValueError(
                f"{operator!r} needs a shell, and none is used: "
                "list several steps, or give a step its stdin or stdout"
            )
        return args


class Output(Table):
    file: _Name | None = None
    regex: str | None = None
    json_path: str | None = Field(default=None, alias="json")
    pick: Literal["first", "last", "max", "min"] | None = None

    @field_validator("regex")
    @classmethod
    def _one_group(cls, regex: str) -> str:
        try:
            groups = re.compile(regex).groups
        except re.error as error:
            raise ValueError(f"not a regular expression: {error}") from None
        if groups != 1:
            raise ValueError(f"needs exactly one (group), around the number, but has {groups}")
        return regex

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.regex is not None and self.json_path is not None:
            raise ValueError("give regex or json, not both")
        return self


class NamedField(Table):
    """Where an input goes: "Name", or "file:Name"."""

    field: str = Field(min_length=1)
    scale: bool = False
    """Whether the input multiplies what the file has, in place of replacing it."""
    check: bool = True
    """Whether a trial must show that it changes the outputs."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, field: object) -> object:
        return {"field": field} if isinstance(field, str) else field


class Settings(Table):
    run: list[Step] = Field(min_length=1)
    templates: _Sources = {}
    files: _Sources = {}
    fields: dict[str, NamedField] = {}
    outputs: dict[str, Output] = {}
    delimiters: tuple[_Delimiter, _Delimiter] = ("{{", "}}")
    env: dict[str, Text] = {}
    timeout: Seconds | None = None
    scratch: Path | None = None
    deterministic: bool = False
    unused_inputs: tuple[str, ...] = ()

    @field_validator("run", mode="before")
    @classmethod
    def _as_steps(cls, run: Any) -> Any:
        if isinstance(run, str):
            raise ValueError('no shell is used, so give a list such as ["solver", "case.in"]')
        is_arguments = isinstance(run, list | tuple) and run and isinstance(run[0], str | Path)
        return [run] if is_arguments or isinstance(run, Mapping) else run
