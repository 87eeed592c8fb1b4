"""From a deck of either kind to the text of a model file."""

from dataclasses import dataclass
from pathlib import Path

from crackfall.errors import InputError
from crackfall.model.decks.abaqus import read_abaqus
from crackfall.model.decks.deck import Deck
from crackfall.model.decks.files import DeckFiles
from crackfall.model.decks.model_text import model_text
from crackfall.model.decks.nastran import read_nastran
from crackfall.model.text import UNDECODED


@dataclass(frozen=True)
class Imported:
    text: str
    gaps: list[str]
    """What the deck has and the model lacks, and may change the forces."""
    notes: list[str]
    paths: list[Path]
    """The deck and the files that it includes."""


def import_deck(path: Path) -> Imported:
    files = DeckFiles(path)
    deck = (read_abaqus if files.is_abaqus else read_nastran)(files.lines())
    if not deck.rods:
        others = "".join(f"\n  not read: {gap}" for gap in deck.gaps.lines()[:20])
        raise InputError(
            f"{path}: has no truss elements: CROD or CONROD of Nastran, or T2D2 or T3D2 of Abaqus "
            f"or CalculiX{others}"
        )
    if any(map(UNDECODED.search, [deck.title, *(case.name for case in deck.cases)])):
        deck.notes.add("a title or label is in an unknown code page: retype what shows as \ufffd")
    _drop_loose_nodes(deck)
    axes = _settle_axes(deck)
    if not deck.supports:
        deck.notes.add("no node is held: give some a `fix`")
    text = model_text(deck, path.name, axes)
    return Imported(text, deck.gaps.lines(), deck.notes.lines(), files.paths)


def _drop_loose_nodes(deck: Deck) -> None:
    """A node on no rod would make the truss a mechanism."""
    joined = {node for rod in deck.rods.values() for node in (rod.start, rod.end)}
    if loose := [node for node in deck.nodes if node not in joined]:
        listed = ", ".join(loose[:10]) + f" and {len(loose) - 10} more" * (len(loose) > 10)
        deck.notes.add(f"nodes on no rod are left out: {listed}")
    deck.nodes = {node: position for node, position in deck.nodes.items() if node in joined}
    for case in deck.cases:
        for node, axis in [key for key in case.forces if key[0] not in joined]:
            deck.gaps.add(f"the force of {case.name!r} on node {node}, which is on no rod")
            del case.forces[node, axis]
    deck.cases = [case for case in deck.cases if case.forces]


def _settle_axes(deck: Deck) -> str:
    """A flat truss loaded in its plane has no stiffness across it, and solvers hold it there."""
    loaded = {axis for case in deck.cases for _, axis in case.forces}
    axes = "xyz"
    for axis, name in enumerate("xyz"):
        if axis in loaded or len({position[axis] for position in deck.nodes.values()}) > 1:
            continue
        held = {(node, axis) for node in deck.nodes}
        if name == "z":
            axes = "xy"
            deck.notes.add("the truss and its loads lie in one x-y plane, so the model is 2D")
        elif not held <= deck.supports:
            deck.supports |= held
            deck.notes.add(f"every node is now held in {name}: no rod or load has a part along it")
    return axes
