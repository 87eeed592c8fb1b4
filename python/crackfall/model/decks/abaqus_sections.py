"""The materials and sections of an Abaqus or CalculiX deck.

A beam's axes there are t, n1 and n2 = t x n1. The model's y is n2, so its z is -n1.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from crackfall.model.decks import geometry as g
from crackfall.model.decks import sections
from crackfall.model.decks.abaqus_blocks import Block, Dialect
from crackfall.model.decks.abaqus_mesh import Scope
from crackfall.model.decks.deck import Deck, Member
from crackfall.model.decks.lines import Line
from crackfall.model.decks.sections import Point, Section

_USUAL_N1 = (0.0, 0.0, -1.0)


def _i(line: Line, *sizes: float) -> Section:
    """The first size is the height of the nodes above the bottom."""
    height, depth, lower, upper, bottom, top, web = sizes
    section = sections.flanged(line, depth, web, (lower, bottom), (upper, top))
    above = section.centroid[0] + depth / 2 - height
    return replace(section, centroid=(above if abs(above) > g.PARALLEL * depth else 0.0, 0.0))


def _l(line: Line, a: float, b: float, foot: float, upright: float) -> Section:
    return sections.of_plates(line, (0, foot, -a, 0), (foot, b, -upright, 0))


def _general(line: Line, *given: float) -> Section:
    A, I11, I12, I22, J = given[:5]
    return sections.by_properties(line, A, I22, I11, -I12, J, ())


# For each: the least and the most numbers on its line, and the section that they give.
_SHAPES: dict[str, tuple[int, int, Callable[..., Section]]] = {
    "GENERAL": (2, 7, _general),
    "RECT": (2, 2, lambda line, a, b: sections.shaped(line, "rectangle", depth=b, width=a)),
    "CIRC": (1, 2, lambda line, r, _: sections.tube(line, r, r)),
    "PIPE": (2, 2, sections.tube),
    "THICKPIPE": (2, 2, sections.tube),
    "BOX": (6, 6, lambda line, a, b, t1, t2, t3, t4: sections.box(line, b, a, (t4, t2), (t1, t3))),
    "I": (7, 7, _i),
    "L": (4, 4, _l),
}
_LONG_NAMES = {"RECTANGULAR": "RECT", "CIRCULAR": "CIRC"}


@dataclass(frozen=True)
class Assigned:
    """What a section gives to each of its elements."""

    member: Member
    """Without its ends."""
    n1: g.Vector = _USUAL_N1
    centroid: Point = (0.0, 0.0)
    """From the nodes."""
    widths: Point = (1.0, 1.0)
    """Along n1 and n2, for CalculiX's pressures."""
    shape: str = ""


class Sections:
    def __init__(self, deck: Deck, dialect: Dialect) -> None:
        self._deck = deck
        self._dialect = dialect
        self._material: str | None = None
        self._options: dict[tuple[str, str], Block] = {}
        self.given: list[tuple[Block, Scope]] = []
        self._points: dict[Line, list[Point]] = {}

    def read_material(self, block: Block) -> None:
        self._material = block.need("NAME")

    def read_option(self, block: Block) -> None:
        if self._material is None or (self._material, block.name) in self._options:
            block.line.refuse(
                f"each {block.written} must follow a *MATERIAL with a name of its own"
            )
        self._options[self._material, block.name] = block

    def read_points(self, block: Block) -> None:
        if not self.given or self.given[-1][0].name != "BEAMGENERALSECTION":
            block.line.refuse("*SECTION POINTS must follow a *BEAM GENERAL SECTION")
        given = [
            line.real("a point", text or "0")
            for line, row in block.rows()
            for text in row + [""] * (len(row) % 2)
        ]
        self._points[self.given[-1][0].line] = [
            (x2, -x1) for x1, x2 in zip(given[::2], given[1::2], strict=True)
        ]

    def _first_row(self, block: Block, what: str, most: int) -> list[float]:
        """The last of the `most` fields is a temperature."""
        self._deck.spend(len(block.lines), block.line)
        rows = [
            [line.real(what, text or "0") for text in row[:-1]] for line, row in block.rows(1, most)
        ]
        if not rows:
            block.line.refuse(f"{block.written} needs a line with {what}")
        if any(row != rows[0] for row in rows):
            self._deck.gaps.add(
                f"{what} that varies with temperature: the first is used", block.line
            )
        return rows[0]

    def _of_material(self, section: Block, area: float) -> Member:
        name = section.need("MATERIAL")
        if (name, "ELASTIC") not in self._options:
            section.line.refuse(f"the *ELASTIC of material {name} is not defined")
        elastic = self._options[name, "ELASTIC"]
        elastic.choice("TYPE", "ISOTROPIC")
        E, poisson = self._first_row(elastic, "an E", 3)
        elastic.line.positive("1 + Poisson's ratio", 1 + poisson)
        given = self._options.get((name, "DENSITY"))
        density = self._first_row(given, "a density", 2)[0] if given else 0.0
        return Member("", "", area, E, density * area, G=E / (2 + 2 * poisson))

    def truss(self, block: Block) -> Assigned:
        for line, _ in list(block.rows())[1:]:
            line.refuse("the *SOLID SECTION of a truss has one line, with the area")
        area = next((line.real("the area", text) for line, (text,) in block.rows(1, 1)), None)
        if area is None:
            text = "a *SOLID SECTION has no area: Abaqus's default, 1, is used"
            self._deck.gaps.add(text, block.line)
        return Assigned(self._of_material(block, 1.0 if area is None else area))

    def beam(self, block: Block, scope: Scope, is_quadratic: bool) -> Assigned | None:
        """None for a shape that is not read."""
        is_general = block.name == "BEAMGENERALSECTION"
        shape = (block.get("SECTION", "GENERAL") if is_general else block.need("SECTION")).replace(
            " ", ""
        )
        shape = _LONG_NAMES.get(shape, shape)
        if shape not in _SHAPES or (shape == "GENERAL" and not is_general):
            self._deck.gaps.add(f"beams with SECTION={shape[:60]}", block.line)
            return None
        if shape != "RECT" and not is_quadratic:
            self._dialect.needs_abaqus(f"SECTION={shape} on a beam of two nodes")
        least, most, make = _SHAPES[shape]
        sizes = block.numbers(0, "a dimension", least, most)
        if shape == "CIRC" and self._takes_diameters(block, sizes):
            if sizes[0] != sizes[1]:
                self._deck.gaps.add("beams with an elliptical section", block.line)
                return None
            sizes[0] /= 2
        section = make(block.line, *sizes)
        if shape == "GENERAL" and (points := self._points.get(block.line)):
            section = sections.by_properties(
                block.line, section.A, section.Iy, section.Iz, section.Iyz, section.J, points
            )
        for key in ("OFFSET1", "OFFSET2"):
            if block.line.real(key, block.get(key, "0")):
                self._deck.gaps.add(f"{key} of a beam's section, taken as 0", block.line)
        n1 = tuple(block.numbers(1, "the direction n1", 0, 3))
        n1 = g.in_global(n1 if any(n1) else _USUAL_N1, scope.placement.axes)
        depth, width = (max(own) - min(own) for own in zip(*section.points, strict=True))
        member = self._beam_material(block, section.A)
        if section.Iy or section.Iz:
            section = section if member.G > 0 else section.without_torsion()
            name = scope.prefix + block.need("ELSET")
            member = replace(member, section=section, section_name=name, G=max(member.G, 0.0))
        return Assigned(member, n1, section.centroid, (width, depth), shape)

    def _takes_diameters(self, block: Block, sizes: list[float]) -> bool:
        """A second number means nothing to Abaqus, and CalculiX needs it."""
        dialect = self._dialect
        if not sizes[1]:
            dialect.needs_abaqus("SECTION=CIRC with one dimension")
            return False
        difference = "SECTION=CIRC gives a radius in Abaqus, and two diameters in CalculiX"
        replace(dialect, sign_of_abaqus="").remark(
            difference, "CalculiX", self._deck.gaps, self._deck.notes, block.line
        )
        return dialect.chosen != "abaqus"

    def _beam_material(self, block: Block, area: float) -> Member:
        if block.get("MATERIAL") or block.name == "BEAMSECTION":
            member = self._of_material(block, area)
        else:
            rest = replace(block, lines=block.lines[2:])
            E, G, *_ = self._first_row(rest, "an E", 4)
            member = Member("", "", area, E, G=G)
        if block.get("DENSITY"):
            member = replace(member, mass=area * block.line.real("DENSITY", block.get("DENSITY")))
        return member
