"""An external program as a simulator."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from raysis import Noise, RaysisWarning, RunFailed, SetupError
from raysis._core.errors import blaming
from raysis._core.form import components
from raysis._core.suggest import unknown
from raysis._inputs.noise_files import checked_format, file_name, write_noise
from simulators.command import _files, _named_values, _programs
from simulators.command._cache import remembered
from simulators.command._outputs import read_output
from simulators.command._placeholders import (
    Placeholder,
    Placeholders,
    check_placeholder,
    with_components,
)
from simulators.command._scratch import ProgramFailed, Scratch, scratch_folder
from simulators.command._seeds import LARGEST_SEED, draw_seed
from simulators.command._settings import NamedField, Output, Settings, Step

_Path = str | Path
_Sources = Sequence[_Path] | Mapping[str, _Path]
_Arguments = Sequence[_Path | float]


class Command:
    """Run a program in a fresh folder, on files filled in from the inputs, and read its outputs.

        Command(["solver", "case.in"], templates=["case.in"],
                outputs={"stress": {"file": "case.out", "regex": r"peak = (\\S+)"}})

    Args:
        run: an argument list, or a list of steps, each an argument list or a mapping with `args`
            and optionally the files for `stdin` and `stdout`. No shell is involved.
        templates: files in which `{{name}}` becomes an input and `{{seed}}` the run's seed, as
            they do in arguments and `env`. A mapping gives each its name in the run's folder.
            A `Noise` input becomes a file's name: `{{z}}` (NumPy's), `{{z:txt}}` or `{{z:bin}}`.
        files: files and folders copied unchanged, listed or named like `templates`.
        fields: for an input, the value in one of those files that it replaces, as "Name" or
            "file:Name". Or a mapping of that `field`, `scale` (the input multiplies the value) and
            `check` (False spares the trial run that must show an effect).
        outputs: for each name, its `file` (else the last step's standard output), a `regex` or a
            dotted `json` path (else a bare number), and which of several values to `pick`.
            Without it, the program prints one number.
        delimiters: what opens and closes a placeholder, in place of `{{` and `}}`.
        env: environment variables to add.
        timeout: seconds that the steps may take together.
        scratch: where run folders are made, in place of the system's temporary folder.
        deterministic: True if the program needs no seed.
        unused_inputs: inputs that the program is not meant to see.
        folder: what relative paths start from.
    """

    def __init__(
        self,
        run: _Arguments | Sequence[_Arguments | Mapping[str, object]],
        *,
        templates: _Sources | None = None,
        files: _Sources | None = None,
        fields: Mapping[str, str | Mapping[str, object]] | None = None,
        outputs: Mapping[str, Mapping[str, str]] | None = None,
        delimiters: tuple[str, str] | None = None,
        env: Mapping[str, str] | None = None,
        timeout: float | None = None,
        scratch: _Path | None = None,
        deterministic: bool = False,
        unused_inputs: Sequence[str] = (),
        folder: _Path = ".",
    ) -> None:
        self._settings = settings = Settings.from_arguments(
            run=run,
            templates=templates,
            files=files,
            fields=fields,
            outputs=outputs,
            delimiters=delimiters,
            env=env,
            timeout=timeout,
            scratch=scratch,
            deterministic=deterministic,
            unused_inputs=unused_inputs,
        )
        self._folder = Path(folder).absolute()
        self._scratch = settings.scratch and self._folder / settings.scratch.expanduser()
        self._placeholders = Placeholders(*settings.delimiters)
        reader = _files.Reader()
        self._templates = {
            name: reader.file(self._folder / source.expanduser())
            for name, source in settings.templates.items()
        }
        self._files = {
            name: reader.file(path)
            for top, source in settings.files.items()
            for name, path in _files.walk(top, self._folder / source.expanduser())
        } | self._templates
        self._places = self._locate(settings.fields)
        self._programs = [self._program(step) for step in settings.run]
        self._left_behind = {
            argument
            for step in settings.run
            for argument in step.args[1:]
            if os.access(self._folder / argument, os.F_OK)
        }
        self._refuse_old_outputs()

    @classmethod
    def from_table(cls, table: Mapping[str, Any], folder: Path) -> Self:
        """Build from the [simulator.command] table of a study file in `folder`."""
        Settings.model_validate(table)
        return cls(**table, folder=folder)

    def __call__(self, x: Mapping[str, Any], rng: np.random.Generator) -> float | dict[str, float]:
        values = with_components(x, self._names_in_use)
        values["seed"] = draw_seed(rng)
        with scratch_folder(self._scratch, self._settings.timeout) as scratch:
            _files.write(self._files | self._filled(values), scratch.folder)
            for name, kind in self._noise_files(values):
                write_noise(scratch.folder / file_name("noise", name, kind), values[name])
            scratch.log.append(f"values: { {k: v for k, v in values.items() if not np.ndim(v)} }")
            for program, step in zip(self._programs, self._settings.run, strict=True):
                self._run_step(scratch, program, step, values)
            if not self._settings.outputs:
                return read_output("the output", Output(), scratch.folder, scratch.stdout)
            return {
                name: read_output(name, output, scratch.folder, scratch.stdout)
                for name, output in self._settings.outputs.items()
            }

    def check(self, inputs: Mapping[str, ArrayLike | Noise]) -> None:
        """Raise SetupError unless the programs exist and the placeholders match the inputs."""
        self._check_programs()
        _programs.require_scratch(self._scratch)
        if "seed" in inputs:
            raise SetupError("'seed' names the run's random seed, so no input may be called that")
        noise = {name for name, each in inputs.items() if isinstance(each, Noise)}
        given: dict[str, Any] = {
            k: np.array(each, ndmin=1) for k, each in inputs.items() if k not in noise
        }
        vectors = {k: components(k, each.shape[1]) for k, each in given.items() if each.ndim > 1}
        for name, columns in vectors.items():
            given |= dict(zip(columns, given.pop(name).T, strict=True))
        arrays = noise | vectors.keys()
        probes: dict[str, Any] = {k: each.tolist() for k, each in given.items()}
        probes |= {name: [] for name in arrays} | {"seed": [1, LARGEST_SEED]}
        used = set(self._places)
        for name in self._places:
            if name not in given:
                raise SetupError(f"fields: {unknown('input', name, given)}")
            if given[name].dtype.kind == "U":
                raise SetupError(f"fields: {name} is a category; give it a placeholder instead")
        for place, placeholder in self._placeholders_in_use():
            if placeholder.name in arrays:
                with blaming(place):
                    checked_format(placeholder.spec)
            else:
                check_placeholder(place, placeholder, probes)
            used.add(placeholder.name)
        opening, closing = self._settings.delimiters
        excused = used | set(self._settings.unused_inputs)
        excused |= {column for name in excused for column in vectors.get(name, [])}
        for name in (*given, *noise):
            if name not in excused:
                raise SetupError(
                    f"the program never sees the input {name!r}: put {opening}{name}{closing} in "
                    "a template or an argument, name its field, or list it in unused_inputs"
                )
        if not used & {"seed", *noise} and not self._settings.deterministic:
            warnings.warn(
                f"the program is never given {opening}seed{closing}. If it has a fixed seed the "
                "estimate will be wrong, and if it picks its own, runs cannot be repeated. "
                "Set deterministic = true if it uses no random numbers",
                RaysisWarning,
                stacklevel=2,
            )
        self._require_effects(inputs, given)

    @cached_property
    def _names_in_use(self) -> set[str]:
        return {*self._places, *(each.name for _, each in self._placeholders_in_use())}

    @property
    def about(self) -> dict[str, Any]:
        return {"unused_inputs": list(self._settings.unused_inputs)}

    def describe(self) -> dict[str, Any]:
        """What determines the results, free of this machine's paths."""
        settings = self._settings
        steps = []
        for step in settings.run:
            args = [Path(step.args[0]).name, *map(_portable, step.args[1:])]
            steps.append(step.model_dump(exclude_none=True) | {"args": args})
        digests = {name: file.digest for name, file in self._files.items()}
        for program, step in zip(self._programs, settings.run, strict=True):
            if program != step.args[0] and Path(program).is_file():
                digests[Path(program).name] = _files.digest(Path(program))
        fields = {
            name: each.model_dump(exclude={"check"}) for name, each in settings.fields.items()
        }
        return ({"fields": fields} if fields else {}) | {
            "run": steps,
            "files": digests,
            "templates": sorted(self._templates),
            "delimiters": list(settings.delimiters),
            "env": {name: _portable(value) for name, value in settings.env.items()},
            "outputs": {
                name: output.model_dump(by_alias=True, exclude_none=True)
                for name, output in settings.outputs.items()
            },
        }

    def _locate(
        self, fields: Mapping[str, NamedField]
    ) -> dict[str, list[tuple[_named_values.Place, bool]]]:
        files = self._files.items() if fields else ()
        known = [place for name, file in files for place in _named_values.places(name, file.text)]
        found = {}
        for name, field in fields.items():
            with blaming(f"fields.{name}"):
                found[name] = [(_named_values.locate(field, known), field.scale)]
        _named_values.refuse_shared_places(found)
        return found

    def _filled(self, values: Mapping[str, Any]) -> dict[str, _files.File]:
        named = {place.file for where in self._places.values() for place, _ in where}
        texts = {name: self._files[name].text for name in (*named, *self._templates)}
        for name in self._places.keys() - values.keys():
            raise SetupError(f"the run has no input {name!r} for its field")
        texts |= _named_values.with_inputs(texts, self._places, values)
        texts |= {name: self._fill(texts[name], values) for name in self._templates}
        return {name: self._files[name].with_text(text) for name, text in texts.items()}

    def _require_effects(self, inputs: Mapping[str, Any], columns: Mapping[str, Any]) -> None:
        """Each field must change the outputs of one seed's run, at one end of its range."""
        if not (checked := [name for name, each in self._settings.fields.items() if each.check]):
            return
        rng, described = np.random.default_rng(0), self.describe()
        middle: dict[str, Any] = {
            name: rng.standard_normal(each.shape)
            if isinstance(each, Noise)
            else _middle(np.atleast_1d(each))
            for name, each in inputs.items()
        }

        def outputs(changes: dict[str, float]) -> Any:
            x = middle | changes
            question = [described, {name: each for name, each in x.items() if not np.ndim(each)}]
            try:
                return remembered(question, lambda: self(x, np.random.default_rng(0)))
            except RunFailed as failure:
                if changes:
                    return None  # which is an effect too
                raise SetupError(f"a trial at the median inputs failed: {failure}") from None

        usual = outputs({})
        for name in checked:
            values = np.asarray(columns[name], float)
            ends = float(values.max()), float(values.min())
            if ends[0] > ends[1] and all(outputs({name: end}) == usual for end in ends):
                raise SetupError(
                    f"{name} has no effect: the outputs are the same with "
                    f"{self._settings.fields[name].field} from {ends[1]:.4g} to {ends[0]:.4g}. "
                    "If it acts only at other values of the others, give its field check = false"
                )

    def _program(self, step: Step) -> str:
        """Where a step's program is. A relative path that is not the user's is the run's own."""
        program = step.args[0]
        in_place = _programs.anchor(program, self._folder)
        made_by_a_step = step is not self._settings.run[0] and not Path(in_place).exists()
        return program if os.path.normpath(program) in self._files or made_by_a_step else in_place

    def _refuse_old_outputs(self) -> None:
        for name, output in self._settings.outputs.items():
            if output.file in self._files:
                raise SetupError(
                    f"{name} is read from {output.file}, which is also copied into every run, so "
                    "an old result could pass for a new one: leave it out of files and templates"
                )

    def _check_programs(self) -> None:
        for program in self._programs:
            copied = self._files.get(os.path.normpath(program))
            if "/" not in program or Path(program).is_absolute():
                _programs.require(program, self._folder, self._settings.env.get("PATH"))
            elif copied and not copied.executable:
                raise SetupError(f"the program {program} is not executable (chmod +x makes it so)")
        first_stdin = self._settings.run[0].stdin
        if first_stdin and first_stdin not in self._files:
            raise SetupError(f"stdin: {first_stdin} is not among the files or templates")

    def _placeholders_in_use(self) -> Iterator[tuple[str, Placeholder]]:
        for name, template in self._templates.items():
            found = self._placeholders.find(template.text)
            if not found:
                example = "name".join(self._settings.delimiters)
                raise SetupError(
                    f"the template {name} has no placeholder such as {example}; "
                    "to copy it unchanged, list it under files"
                )
            yield from ((f"the template {name}", placeholder) for placeholder in found)
        arguments = [argument for step in self._settings.run for argument in step.args[1:]]
        for text in (*arguments, *self._settings.env.values()):
            yield from ((repr(text), found) for found in self._placeholders.find(text))

    def _noise_files(self, values: Mapping[str, Any]) -> set[tuple[str, str]]:
        """Each array that the program is told of, with each format that it is wanted in."""
        if not (arrays := {name for name, each in values.items() if np.ndim(each)}):
            return set()
        wanted = (placeholder for _, placeholder in self._placeholders_in_use())
        return {(name, checked_format(spec)) for name, spec in wanted if name in arrays}

    def _fill(self, text: str, values: Mapping[str, float]) -> str:
        try:
            return self._placeholders.fill(text, values)
        except KeyError as missing:
            raise SetupError(unknown("placeholder", missing.args[0], values)) from None
        except ValueError as problem:
            raise RunFailed(f"cannot fill in a placeholder: {problem}") from None

    def _run_step(
        self, scratch: Scratch, program: str, step: Step, values: Mapping[str, float]
    ) -> None:
        args = [self._fill(argument, values) for argument in step.args[1:]]
        env = {name: self._fill(value, values) for name, value in self._settings.env.items()}
        try:
            scratch.run([program, *args], stdin=step.stdin, stdout=step.stdout, env=env)
        except ProgramFailed as failure:
            for argument in args:
                if argument in self._left_behind and not (scratch.folder / argument).exists():
                    hint = f"{argument} is not in the run's folder: list it under files"
                    raise RunFailed(f"{failure} ({hint})") from None
            raise


def _portable(text: str) -> str:
    return Path(text).name if text.startswith("/") else text


def _middle(probes: Any) -> Any:
    return probes[0] if probes.dtype.kind == "U" else np.median(probes, axis=0).astype(float)
