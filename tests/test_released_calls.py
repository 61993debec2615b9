"""Every call, attribute and flag in released_calls.txt is still there, and takes what it took."""

import inspect
import pkgutil
import re
from pathlib import Path

import pytest
import typer

from raysis._cli.app import app
from raysis.methods import SIS2, Auto, CrudeMC

LINES = Path(__file__).with_name("released_calls.txt").read_text().splitlines()


def listed(pattern):
    return [found.groups() for line in LINES if (found := re.fullmatch(pattern, line))]


def broken(name, parameters):
    """Why the released call fails, with only its required arguments or with all of them."""
    owner, _, last = name.rpartition(".")
    signature = inspect.signature(pkgutil.resolve_name(name))
    is_method = inspect.isclass(cls := pkgutil.resolve_name(owner)) and inspect.isfunction(
        inspect.getattr_static(cls, last)
    )
    released = parameters.split(", ") if parameters else []
    in_order = [each.strip("=") for each in released if not each.startswith("*")]
    if list(signature.parameters)[is_method:][: len(in_order)] != in_order:
        return "its positional parameters have changed"
    for given in (released, [each for each in released if not each.endswith("=")]):
        positional = [None] * (is_method + sum(not each.startswith("*") for each in given))
        keywords = {each.strip("*="): None for each in given if each.startswith("*")}
        try:
            signature.bind(*positional, **keywords)
        except TypeError as error:
            return str(error)
    return None


def test_released_calls_still_bind():
    calls = listed(r"([\w.]+)\((.*)\)")
    assert len(calls) > 100
    found = {name: why for name, parameters in calls if (why := broken(name, parameters))}
    assert not found


def test_released_attributes_are_still_there():
    for name, attributes in listed(r"([\w.]+): (.*)"):
        owner = pkgutil.resolve_name(name)
        for attribute in attributes.split():
            if inspect.ismodule(owner):
                pkgutil.resolve_name(f"{name}.{attribute}")
            else:
                assert attribute in {*dir(owner), *getattr(owner, "__dataclass_fields__", ())}


def test_released_flags_are_still_there():
    commands = typer.main.get_command(app).commands
    for command, flags in listed(r"raysis (\w+) (.*)"):
        assert set(flags.split()) <= {flag for p in commands[command].params for flag in p.opts}


@pytest.mark.parametrize("kind", [CrudeMC, SIS2, Auto])
def test_advice_needs_only_the_workers(kind):
    assert kind(round_size=50).advice(8) is None
    assert "1000 workers" in kind(round_size=50).advice(1000)


def test_advice_needs_no_settled_method():
    assert Auto().advice(4) is None
    assert "1000 workers" in Auto().advice(1000)
