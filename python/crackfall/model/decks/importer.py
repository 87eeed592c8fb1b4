"""From a deck of any kind to the text of a model file."""

from dataclasses import dataclass
from pathlib import Path

from crackfall.errors import InputError, check_choice
from crackfall.model.decks.abaqus import read_abaqus
from crackfall.model.decks.abaqus_blocks import SOLVERS
from crackfall.model.decks.files import DeckFiles
from crackfall.model.decks.model_text import ModelText
from crackfall.model.decks.nastran import read_nastran
from crackfall.model.decks.structure import fit
from crackfall.model.decks.subdyn import read_subdyn
from crackfall.model.text import UNDECODED


@dataclass(frozen=True)
class Imported:
    model: ModelText
    gaps: list[str]
    """What the deck has and the model lacks, and may change the forces."""
    notes: list[str]
    paths: list[Path]
    """The deck and the files that it includes."""

    @property
    def text(self) -> str:
        return self.model.whole()


def import_deck(path: Path, solver: str | None = None) -> Imported:
    """`solver` says whose reading holds where Abaqus and CalculiX differ."""
    files = DeckFiles(path)
    if solver is not None:
        check_choice("--solver", solver, SOLVERS)
        if files.kind != "Abaqus":
            raise InputError(f"--solver {solver}: does not apply to {path}, a {files.kind} deck")
    if files.kind == "Abaqus":
        deck = read_abaqus(files, solver)
    else:
        deck = (read_subdyn if files.kind == "SubDyn" else read_nastran)(files.lines())
    if not deck.members:
        others = "".join(f"\n  not read: {gap}" for gap in deck.gaps.lines()[:20])
        raise InputError(
            f"{path}: has no truss elements or beams that are read from a {files.kind} deck{others}"
        )
    if any(map(UNDECODED.search, [deck.title, *deck.loads])):
        deck.notes.add("a title or label is in an unknown code page: retype what shows as \ufffd")
    model = ModelText(deck, fit(deck), path.name)
    return Imported(model, deck.gaps.lines(), deck.notes.lines(), files.paths)
