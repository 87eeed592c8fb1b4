"""Writes a deck as a model file, with comments on what is left to fill in."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

import tomli_w

from crackfall.model.decks.deck import Case, Deck
from crackfall.model.schema.model_file import FORMAT, NOT_IMPORTED
from crackfall.model.text import legible

_SETTINGS = """\
# FILL IN the time within which collapse counts as failure, in the time unit below.
# horizon =

[units]
# FILL IN the units of the deck's numbers. A deck is consistent in itself, as with
# mm, mm2, N, MPa;  m, m2, N, Pa;  m, m2, kN, kPa;  in, in2, lbf, psi;  in, in2, kip, ksi.
length = "FILL IN"  # mm, cm, m, in or ft
area = "FILL IN"  # mm2, cm2, m2, in2 or ft2
force = "FILL IN"  # N, kN, MN, lbf or kip
stress = "FILL IN"  # Pa, kPa, MPa, GPa, psi or ksi
# These two are for the numbers that you add. Change them as you like.
crack = "mm"
time = "year"

[crack]
# FILL IN the fatigue detail. C is for da/dN in crack units a cycle and for dK in
# stress * sqrt(crack), so its value depends on both units above. C, m and a0 are each
# a number or a distribution: { distribution = "lognormal", mean = ..., cov = ... }.
# geometry =  # the factor Y; or "edge" or "center", with a width
# critical =  # the crack size at which a member breaks
# C =
# m =
# a0 =  # the initial crack size

[loading]
# One multiplier on all stress ranges, usually random. It is 1 if left out.
# scale =

# Each load swings between zero and its forces, and the damage of all of them adds up.
# Delete a load that is only an alternative. Make one that never varies, such as the
# dead load, a [[loading.permanent]], which has no cycles.
"""


def model_text(deck: Deck, source: str, axes: str) -> str:
    """`axes` is "xy" or "xyz"."""
    parts = [_head(deck, source), iter([_SETTINGS]), _loads(deck), _truss(deck, axes)]
    return "\n".join(line for part in parts for line in part) + "\n"


def _head(deck: Deck, source: str) -> Iterator[str]:
    yield from _comment(f"Imported from {source}.")
    yield "# A deck has no units and no fatigue data, so this model does not load until you have"
    yield "# seen to each FILL IN. `crackfall check` lists what is still missing."
    if notes := deck.notes.lines():
        yield "#\n# Notes on the deck:"
        for note in notes:
            yield from _comment(note, "- ")
    yield f"\nformat = {FORMAT}\ntitle = {_value(deck.title or source)}\n"
    if gaps := deck.gaps.lines():
        yield "# FILL IN: these are in the deck but NOT in this model, and may change the forces."
        yield "# Account for each, then delete the key."
        yield from _list(NOT_IMPORTED, map(_value, gaps))
        yield ""


def _loads(deck: Deck) -> Iterator[str]:
    for case in deck.cases:
        yield f"[[loading.cyclic]]\nname = {_value(case.name)}"
        yield "# FILL IN the number of cycles in one time unit.\n# cycles ="
        yield from _list("forces", _forces(case))
        yield ""
    if not deck.cases:
        yield "# FILL IN a load: the deck has no point forces.\n# [[loading.cyclic]]\n# cycles ="
        yield "# forces = [{ node = ..., fx = ..., fy = ... }]\n"


def _forces(case: Case) -> Iterator[str]:
    for node in dict.fromkeys(node for node, _ in case.forces):
        parts = {f"f{name}": case.forces.get((node, axis)) for axis, name in enumerate("xyz")}
        yield _row({"node": node, **parts})


def _truss(deck: Deck, axes: str) -> Iterator[str]:
    [(usual_E, _)] = Counter(rod.E for rod in deck.rods.values()).most_common(1)
    yield f"[truss]\nE = {_value(usual_E)}"
    nodes = []
    for name, position in deck.nodes.items():
        fix = "".join(a for axis, a in enumerate(axes) if (name, axis) in deck.supports)
        coordinates = dict(zip(axes, position, strict=False))
        nodes.append(_row({"id": name, **coordinates, "fix": fix or None}))
    yield from _list("nodes", nodes)
    members = []
    for name, rod in deck.rods.items():
        own_E = None if usual_E == rod.E else rod.E
        ends = {"from": rod.start, "to": rod.end}
        members.append(_row({"id": name, **ends, "area": rod.area, "E": own_E}))
    yield from _list("members", members)


def _list(key: str, items: Iterable[str]) -> Iterator[str]:
    yield f"{key} = ["
    yield from (f"  {item}," for item in items)
    yield "]"


def _row(values: Mapping[str, str | float | None]) -> str:
    pairs = (f"{key} = {_value(value)}" for key, value in values.items() if value is not None)
    return "{ " + ", ".join(pairs) + " }"


def _value(value: str | float) -> str:
    if isinstance(value, str):
        return tomli_w.dumps({"v": legible(value)}).removeprefix("v = ").removesuffix("\n")
    return repr(value)


def _comment(text: str, bullet: str = "") -> list[str]:
    """A line break or a control character from the deck must not end the comment."""
    printable = "".join(character if character.isprintable() else " " for character in text[:1000])
    first, others = f"# {bullet}", "# " + " " * len(bullet)
    return textwrap.wrap(
        printable, 100, initial_indent=first, subsequent_indent=others, break_on_hyphens=False
    )
