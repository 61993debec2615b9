"""What a [simulator.openfast] table may hold."""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Discriminator, Field, Tag, model_validator

from simulators.command._settings import NamedField, Seconds, Table, Text

_Channel = Annotated[str, Field(min_length=1)]
_OVER_THE_WHOLE_RUN = ("mean", "std", "del")


class Load(Table):
    """One output: a statistic, over time and over the blades, of channels or of a pair of them."""

    channels: list[_Channel] | None = Field(default=None, min_length=1)
    resultant: tuple[_Channel, _Channel] | None = None
    rose: tuple[_Channel, _Channel] | None = None
    angle: float | None = None
    directions: int | None = Field(default=None, ge=2, le=72)
    function: Callable[..., Any] | str | None = None
    unit: str | None = None
    take: Literal["max", "min", "absmax", "mean", "std", "del"] = "max"
    wohler: float | None = Field(default=None, ge=1, le=50)
    frequency: float | None = Field(default=None, gt=0)
    limit: float | None = Field(default=None, gt=0)

    @model_validator(mode="before")
    @classmethod
    def _from_channels(cls, load: object) -> object:
        if callable(load):
            return {"function": load}
        table = load if isinstance(load, dict) else {"channels": load}
        if "wohler" in table:
            table = {"take": "del"} | table
        if isinstance(table.get("channels"), str):
            return table | {"channels": [table["channels"]]}
        return table

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        sources = [self.channels or self.function, self.resultant, self.rose]
        if sum(each is not None for each in sources) != 1 or (self.function and any(sources[1:])):
            raise ValueError("give one of channels, resultant, rose and function")
        if (self.angle is not None) + (self.directions is not None) != (self.rose is not None):
            raise ValueError(
                "a rose needs an angle or a number of directions, and only a rose does"
            )
        if self.function and {"take", "limit"} & self.model_fields_set:
            raise ValueError("a function returns the output itself, so take and limit do not apply")
        if (self.take == "del") != (self.wohler is not None):
            raise ValueError('take = "del" and wohler, the exponent of the S-N curve, go together')
        if self.frequency and self.take != "del":
            raise ValueError('frequency goes with take = "del"')
        if self.take == "del" and self.resultant:
            raise ValueError("a resultant has no sign, so its cycles mean nothing: use a rose")
        return self


class Schedule(Table):
    """Steady rotor speed (rpm) and blade pitch (degrees) against wind speed (m/s).

    Further keys are other initial conditions by their names in the deck, such as PtfmSurge.
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, list[float]] = Field(init=False)

    wind_speed: list[float] = Field(min_length=1)
    rotor_speed: list[float]
    pitch: list[float]

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        columns = self.model_dump()
        if len(set(map(len, columns.values()))) > 1:
            *others, last = columns
            raise ValueError(f"{', '.join(others)} and {last} must be equally long")
        if any(low >= high for low, high in pairwise(self.wind_speed)):
            raise ValueError("wind_speed must increase")
        return self


_Initial = Annotated[
    Annotated[Literal["nrel-5mw", "steady", "deck"], Tag("name")]
    | Annotated[Schedule, Tag("schedule")],
    Discriminator(lambda initial: "name" if isinstance(initial, str) else "schedule"),
]


class Settings(Table):
    fst: Path
    turbsim_input: Path
    outputs: dict[str, Load] = Field(min_length=1)
    duration: Seconds | None = None
    discard: float | None = Field(default=None, ge=0, strict=True)
    turbulence: Literal["turbsim", "noise"] = "turbsim"
    window: Seconds | None = None
    initial: _Initial | None = None
    fields: dict[str, NamedField] = Field(default_factory=dict)
    controller: Text | None = None
    files: tuple[Path, ...] = ()
    openfast: Text = "openfast"
    turbsim: Text = "turbsim"
    timeout: Seconds | None = None
    scratch: Path | None = None
    unused_inputs: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _window_has_noise(self) -> Self:
        if self.window is not None and self.turbulence != "noise":
            raise ValueError('window needs turbulence = "noise"')
        for name, load in self.outputs.items():
            if self.window is not None and load.take in _OVER_THE_WHOLE_RUN:
                raise ValueError(
                    f'{name}: take = "{load.take}" needs full-length runs. A window leaves out the '
                    "slow swings, which are the largest cycles: drop window, or use two studies"
                )
        return self
