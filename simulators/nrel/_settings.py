"""What a [simulator.openfast] table may hold."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from simulators.command._settings import Seconds, Table, Text


class Load(Table):
    """One output: an extreme over time and over some channels."""

    channels: list[Annotated[str, Field(min_length=1)]] = Field(min_length=1)
    take: Literal["max", "min", "absmax"] = "max"
    limit: float | None = Field(default=None, gt=0)

    @model_validator(mode="before")
    @classmethod
    def _from_channels(cls, load: object) -> object:
        table = load if isinstance(load, dict) else {"channels": load}
        if isinstance(table.get("channels"), str):
            return table | {"channels": [table["channels"]]}
        return table


class Schedule(Table):
    """Steady rotor speed (rpm) and blade pitch (degrees) against wind speed (m/s)."""

    wind_speed: list[float] = Field(min_length=1)
    rotor_speed: list[float]
    pitch: list[float]

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if not len(self.wind_speed) == len(self.rotor_speed) == len(self.pitch):
            raise ValueError("wind_speed, rotor_speed and pitch must be equally long")
        if any(low >= high for low, high in pairwise(self.wind_speed)):
            raise ValueError("wind_speed must increase")
        return self


_Initial = Annotated[
    Annotated[Literal["nrel-5mw", "deck"], Tag("name")] | Annotated[Schedule, Tag("schedule")],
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
        return self
