"""What is public stays: `data/public-surface.txt` may gain lines, and lose none."""

import dataclasses
import inspect
import re
import typing

import pytest
import typer
from plain import DATA
from saved_results import saved

import crackfall as cf
from crackfall.cli import app
from crackfall.decisions.calibration import CalibrationResult
from crackfall.decisions.check import CheckResult
from crackfall.model.model import Cascades
from crackfall.report.saved import saved_classes
from crackfall.runtime.frozen import Record

TOP = DATA.parents[1]
RESULTS = saved_classes()


def arguments(name, function):
    yield name
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters):
        place = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{position}: "
        yield f"{name}({place}{parameter.replace(annotation=parameter.empty)})"


def attributes(kind):
    for name, member in vars(kind).items():
        if not name.startswith("_") and isinstance(member, property):
            yield f"{kind.__name__}.{name}"
        elif not name.startswith("_") and inspect.isroutine(member):
            yield from arguments(f"{kind.__name__}.{name}", getattr(kind, name))


def records_in(hint):
    """The records that a value of this type holds, or inherits from."""
    if isinstance(hint, type) and issubclass(hint, Record):
        yield from (base for base in hint.__mro__ if issubclass(base, Record))
        parts = [field.type for field in dataclasses.fields(hint)]
    else:
        parts = typing.get_args(hint)
    for part in parts:
        yield from records_in(part)


RECORDS = {
    found
    for kind in [*RESULTS, CheckResult, CalibrationResult, Cascades]
    for found in records_in(kind)
}


def surface():
    for name in cf.__all__:
        value = getattr(cf, name)
        is_made_by_users = name not in ("Model", "Result") and not (
            isinstance(value, type) and issubclass(value, BaseException)
        )
        yield from arguments(name, value) if is_made_by_users else [name]
        if isinstance(value, type):
            yield from attributes(value)
    for record in RECORDS:
        yield from (f"{record.__name__}.{name}" for name in inspect.get_annotations(record))
        yield from attributes(record)
    program = typer.main.get_command(app)
    for name, command in [("crackfall", program), *program.commands.items()]:
        words = [word for option in command.params for word in option.opts + option.secondary_opts]
        yield f"$ {name}"
        yield from (f"$ {name} {word}" for word in words if word.startswith("-"))


def test_the_public_surface_is_the_listed_one():
    assert set(surface()) == set((DATA / "public-surface.txt").read_text("utf-8").splitlines())


def test_the_manual_names_every_public_name_field_and_flag():
    pages = [TOP / "README.md", *(TOP / "docs").rglob("*.md")]
    manual = "".join(page.read_text("utf-8") for page in pages)
    fields = [field.name for record in RECORDS for field in dataclasses.fields(record)]
    flags = re.findall(r"--[\w-]+", "\n".join(surface()))
    assert {n for n in [*cf.__all__, *fields] if not re.search(rf"[`.]{n}\b", manual)} == set()
    assert {flag for flag in flags if flag not in manual} == set()
    assert all(getattr(cf, name).__doc__ for name in cf.__all__)


@pytest.mark.parametrize(
    "call",
    [
        lambda: cf.load_result(None),
        lambda: saved("FormResult").save(3),
        lambda: cf.analyze(cf.example("daniels"), checkpoint=True),
        lambda: cf.example("daniels").cascade(stage_a=3),
        lambda: cf.life_curve(cf.example("daniels"), first_order="no"),
        lambda: cf.Problem({"x": cf.Normal(0, 1)}, lambda x: x, vectorized="no"),
        lambda: cf.Problem({"x": cf.Normal(0, 1)}, lambda x: x).to_physical("a"),
    ],
)
def test_an_argument_of_the_wrong_type_is_an_input_error(call):
    with pytest.raises(cf.InputError, match="must be"):
        call()
