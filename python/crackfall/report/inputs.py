"""A model's inputs as lines to read."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

from crackfall.model.inspections import method_of
from crackfall.model.model import Model
from crackfall.report.summary import Facts, counted, duration, some_of

_MOST_ROWS = 12
_FINDINGS = {
    "no-crack": "no crack found",
    "crack": "a crack",
    "broken": "found broken",
    "repaired": "repaired",
}


def assumptions(model: Model, horizon: float) -> Facts:
    """What a checker asks first about the model, in words. The inputs have the figures."""
    spec, unit = model._spec, model.units["time"]
    laws = Counter(
        "Miner's sum on an S-N curve" if detail.is_sn else "crack growth by Paris's law"
        for detail in model._built.details
        if detail
    )
    fatigue = "; ".join(f"{law} at {counted(count, 'hot spot')}" for law, count in laws.items())
    kinds = {"truss": "a pin-jointed truss", "frame": "a frame", "daniels": "a Daniels system"}
    limit, parts = spec.collapse.displacement, [spec.structure, *spec.structure.members]
    collapse = "the damaged structure is a mechanism"
    collapse += f", or a displacement passes {limit:g} {spec.units.length}" if limit else ""
    collapse += ", or it cannot carry an extreme load" * bool(spec.loading.extreme)
    strengths = [
        sense
        for sense in ("tension", "compression")
        if any(getattr(part, f"{sense}_strength") for part in parts)
    ]
    overload = "not checked: no strength is given, so members break only by fatigue"
    if strengths:
        overload = (
            f"a member also breaks when it passes a strength given in {' or '.join(strengths)}"
        )
    return [
        ("Structure", f"{kinds[spec.kind]} of {counted(len(model.members), 'member')}"),
        ("Analysis", "linear elastic and static; a member is whole until it breaks"),
        ("Age", duration(spec.age, unit) if spec.age else "new"),
        ("Horizon used", duration(horizon, unit)),
        *_loads(model),
        ("Fatigue", fatigue or "no hot spot can crack"),
        *(
            (
                f"Retrofit at {duration(own.time, unit)}",
                f"stress ranges times {own.stress_factor:g} in {some_of(own.members, _MOST_ROWS)}",
            )
            for own in spec.retrofits
        ),
        ("Overload", overload),
        ("Collapse", f"when {collapse}"),
        ("Not modelled", "corrosion, dynamics, flexible joints and the order of the load cycles"),
    ]


def _loads(model: Model) -> Iterator[tuple[str, str]]:
    for kind in ("permanent", "cyclic", "moving", "extreme"):
        loads = getattr(model._spec.loading, kind)
        if loads or kind in ("permanent", "extreme"):  # Leaving these out is an assumption too.
            names = [load.name or f"number {n}" for n, load in enumerate(loads, 1)]
            yield f"{kind.capitalize()} loads", some_of(names) or "none"


def inspection_assumptions(model: Model) -> Facts:
    """For the commands that allow for [inspection]."""
    if (table := model._spec.inspection) is None:
        return [("Inspections", "none, past or planned")]
    given, units = model.to_dict()["inspection"], model.units
    pods = {"Probability of detection": given.get("pod")}
    pods |= {f"Method {name}": own["pod"] for name, own in given.get("methods", {}).items()}
    found = [
        (name, "finds broken members only" if pod == "broken" else input_text(pod))
        for name, pod in pods.items()
        if pod
    ]
    for record in table.records:
        size = f" of {record.size:g} ± {record.error:g} {units['crack']}" if record.size else ""
        method, result = method_of(table, record), _FINDINGS[record.result]
        if record.result == "no-crack" and method.pod == "broken":
            result = "nothing broken, and cracks not looked for"
        finding = f"{result}{size}{', then repaired' * bool(record.repaired)}"
        members = record.members or method.members or table.members or ["all members"]
        where = some_of(members, _MOST_ROWS)
        found.append((f"Record at {duration(record.time, units['time'])}", f"{finding}: {where}"))
    least = f" of {table.repair_size:g} {units['crack']} or more" * bool(table.repair_size)
    found.append(("Repairs", f"every crack{least} that a planned inspection finds is repaired"))
    if table.discount_rate:
        found.append(("Discount rate", f"{100 * table.discount_rate:g}% per {units['time']}"))
    return found


def input_lines(model: Model) -> list[tuple[str, str]]:
    """Each key of the file with its value. Long lists are only counted: the file has them."""
    data = model.to_dict()
    for key in ("format", "title", "units"):
        data.pop(key, None)
    units = ", ".join(f"{kind} {unit}" for kind, unit in model.units.items())
    given = [line for key, value in data.items() for line in _lines(key, value)]
    return [("units", units), *given, *_joint_lines(model), *_strut_lines(model)]


def _joint_lines(model: Model) -> Iterator[tuple[str, str]]:
    """What was derived from the file is listed in full, since the file does not show it."""
    for joint in model._built.joints:
        shape, place = joint.shape, f"joint {joint.name}"
        parts = [f"{name} = {value:.4g}" for name, value, _, _ in shape.parameters()]
        parts += [f"fixity = {shape.fixity:g}"] * (shape.other is None)
        balance = ", under balanced axial load in every damage state" * (shape.kind in "XK")
        yield place, f"{shape.kind} on {joint.row.chord}{balance}: {', '.join(parts)}"
        for side, factors in joint.factors.items():
            values = (f"{key} = {value:.4g}" for key, value in factors._asdict().items())
            yield f"{place}, SCFs of the {side} side", ", ".join(values)


def _strut_lines(model: Model) -> Iterator[tuple[str, str]]:
    units = model._spec.units
    alike: dict[str, list[str]] = {}
    for member, strut in model._built.struts.items():
        text = (
            f"{strut.strength:.4g} {units.stress} by {strut.curve}, for a buckling length of "
            f"{strut.length:.4g} {units.length} and a radius of gyration of {strut.radius:.4g} "
            f"{units.section}"
        )
        alike.setdefault(text, []).append(member)
    for text, members in alike.items():
        yield f"compression_strength of {', '.join(members)}", text


def _lines(place: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict) and not {"mean", "model", "distribution"} & value.keys():
        for key, item in value.items():
            yield from _lines(f"{place}.{key}", item)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        if len(value) > _MOST_ROWS:
            yield place, f"{len(value):,} rows, in the model file below"
        else:
            for number, row in enumerate(value, 1):
                yield f"{place}[{number}]", input_text(row)
    else:
        yield place, input_text(value)


def input_text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} = {_nested(item)}" for key, item in value.items())
    if isinstance(value, list):
        return some_of([_nested(item) for item in value], _MOST_ROWS)
    return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")


def _nested(value: Any) -> str:
    brackets = "{}" if isinstance(value, dict) else "[]" if isinstance(value, list) else ("", "")
    return brackets[0] + input_text(value) + brackets[1]
