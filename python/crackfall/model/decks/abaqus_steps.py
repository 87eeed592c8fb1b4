"""The supports and loads of an Abaqus or CalculiX deck, as one of the two has them in each step."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from crackfall.model.decks import geometry as g
from crackfall.model.decks.abaqus_blocks import Block
from crackfall.model.decks.abaqus_elements import Elements, freedom_of
from crackfall.model.decks.abaqus_mesh import Mesh
from crackfall.model.decks.deck import ALL_SIX, Case, Deck, Freedom, global_freedoms
from crackfall.model.decks.lines import Line

_SYMMETRIES = {name: {i, 3, 4, 5} - {3 + i} for i, name in enumerate("XYZ")}
_NAMED_SUPPORTS = {
    "ENCASTRE": ALL_SIX,
    "PINNED": {0, 1, 2},
    **{f"{name}SYMM": held for name, held in _SYMMETRIES.items()},
    **{f"{name}ASYMM": ALL_SIX - held for name, held in _SYMMETRIES.items()},
}
_DISTRIBUTED = ("GRAV", "PX", "PY", "PZ", "P1", "P2", "BX", "BY", "BZ")

# What is said of each rule that the two solvers differ in, if it changes a load or a support.
_REPEATS = "CalculiX loads a node or an element as often as its set lists it, and Abaqus once"
_LATE_NEW = (
    "CalculiX heeds OP=NEW only on the first keyword of its kind in a step, and Abaqus on any"
)
_PERTURBATION = (
    "after a perturbation, frequency or buckling step, CalculiX keeps that step's supports and "
    "loads, and Abaqus those from before it"
)
_PRESSURE = "P1 and P2 are forces per length in Abaqus, and pressures on a beam's face in CalculiX"
_TWO_SETS = "CalculiX adds gravity to an earlier step's on another set, and Abaqus replaces it"


class _Key(NamedTuple):
    """A later step's load replaces an earlier one's with the same key."""

    keyword: str
    target: str
    """A node or an element."""
    kind: int | str
    """A degree of freedom, or the label of a distributed load."""
    direction: g.Vector = g.ZERO
    set_name: str = ""


@dataclass
class _Stage:
    """A step, or a load case within one. What it gives itself replaces what it inherits."""

    name: str
    opening: Block | None = None
    inherited_loads: dict[_Key, float] = field(default_factory=dict)
    inherited_supports: set[Freedom] = field(default_factory=set)
    loads: dict[_Key, float] = field(default_factory=dict)
    supports: set[Freedom] = field(default_factory=set)
    keywords: set[str] = field(default_factory=set)
    is_case: bool = True
    """A step is none if it has load cases, or seeks modes."""
    is_perturbation: bool = False

    def passed_on(self, name: str, opening: Block | None) -> "_Stage":
        loads = self.inherited_loads | self.loads
        return _Stage(name, opening, loads, self.inherited_supports | self.supports)


class Steps:
    def __init__(
        self, deck: Deck, mesh: Mesh, elements: Elements, history: Iterable[Block], solver: str
    ) -> None:
        self._deck = deck
        self._mesh = mesh
        self._elements = elements
        self._is_calculix = solver == "calculix"
        self._open = [_Stage("the model")]
        self._count = 0
        self._turning = deck.turning_nodes()
        self.cases: list[Case] = []
        self.first_supports: frozenset[Freedom] | None = None
        """Those of the first step of any kind, or else those of the model."""
        self.differences: dict[str, Line] = {}
        """The rules that the deck has called on, and that the solvers differ in."""
        for block in history:
            HISTORY[block.name](self, block)
        if (opening := self._open[-1].opening) is not None:
            opening.line.refuse(f"{opening.written} has no end: the deck may be cut short")

    def _follows_calculix(self, rule: str, line: Line) -> bool:
        self.differences.setdefault(rule, line)
        return self._is_calculix

    def _check_depth(self, block: Block, depth: int) -> None:
        if len(self._open) != depth:
            block.line.refuse(f"{block.written} is out of place: steps and load cases must pair up")

    def begin_step(self, block: Block) -> None:
        self._check_depth(block, 1)
        self._count += 1
        if "NLGEOM" in block.parameters and (
            not block.get("NLGEOM") or block.choice("NLGEOM", "YES", "NO") == "YES"
        ):
            self._deck.gaps.add("NLGEOM: the model's displacements are small", block.line)
        name = block.parameters.get("NAME", "").strip('"') or f"step {self._count}"
        self._open.append(step := self._open[0].passed_on(name, block))
        if "PERTURBATION" in block.parameters:
            step.inherited_loads, step.is_perturbation = {}, True

    def end_step(self, block: Block) -> None:
        self._check_depth(block, 2)
        step = self._open.pop()
        assert step.opening is not None
        line = step.opening.line
        if self.first_supports is None:
            self.first_supports = self._supports(step, line)
        if step.is_case:
            self.cases.append(self._case(step, line))
            if any(key.kind != "GRAV" for key in step.inherited_loads.keys() - step.loads.keys()):
                text = f"{step.name!r} includes the loads that earlier steps leave in place"
                self._deck.notes.add(text, line)
        if not step.is_perturbation or self._follows_calculix(_PERTURBATION, line):
            self._open[0] = step.passed_on("the model", None)

    def read_static(self, block: Block) -> None:
        for line in block.data[1:]:
            line.refuse("*STATIC has one data line: a keyword may be missing above this one")

    def read_modes(self, block: Block) -> None:
        """Such a step would else repeat the load of the step before it."""
        self._check_depth(block, 2)
        step = self._open[1]
        step.is_case, step.is_perturbation = False, True
        if block.name == "BUCKLE":
            step.inherited_loads = {}
        self._deck.notes.add(f"a step of {block.written} is left out: it is no load", block.line)

    def begin_case(self, block: Block) -> None:
        self._check_depth(block, 2)
        step = self._open[1]
        step.is_case = False
        block.need("NAME")
        case = step.passed_on(f"{step.name}: " + block.parameters["NAME"].strip('"'), block)
        case.loads, case.inherited_loads = case.inherited_loads, {}
        self._open.append(case)

    def end_case(self, block: Block) -> None:
        self._check_depth(block, 3)
        self.cases.append(self._case(self._open.pop(), block.line))

    def _starts_anew(self, block: Block) -> bool:
        stage = self._open[-1]
        is_new, is_late = block.choice("OP", "MOD", "NEW") == "NEW", block.name in stage.keywords
        stage.keywords.add(block.name)
        return is_new and not (is_late and self._follows_calculix(_LATE_NEW, block.line))

    def read_boundary(self, block: Block) -> None:
        stage = self._open[-1]
        if self._starts_anew(block):
            stage.inherited_supports = set()
        for line, (nodes, first, last, value) in block.rows(2, 4):
            freedoms = _NAMED_SUPPORTS.get(first)
            if freedoms is None:
                low = line.whole("the first degree of freedom", first)
                high = line.whole("the last degree of freedom", last or first) or low
                if low > high:
                    line.refuse(f"degrees of freedom {low} to {high}: the range must rise")
                freedoms = {freedom for freedom in ALL_SIX if low <= freedom + 1 <= high}
            if line.real("the displacement", value or "0") and freedoms:
                self._deck.gaps.add("*BOUNDARY with an enforced motion, taken as 0", line)
            held = self._mesh.named("NSET", line, nodes)
            stage.supports.update((node, freedom) for node in held for freedom in freedoms)

    def read_loads(self, block: Block) -> None:
        if len(self._open) == 1:
            block.line.refuse(f"{block.written} must be within a *STEP")
        stage = self._open[-1]
        if self._starts_anew(block):
            kept = stage.inherited_loads.items()
            stage.inherited_loads = {key: size for key, size in kept if key.keyword != block.name}
        loads = (
            self._point_loads(block) if block.name == "CLOAD" else self._distributed_loads(block)
        )
        for key, size in loads:
            stage.loads[key] = stage.loads.get(key, 0.0) + size

    def _times(self, count: int, line: Line) -> int:
        return count if count > 1 and self._follows_calculix(_REPEATS, line) else 1

    def _point_loads(self, block: Block) -> Iterator[tuple[_Key, float]]:
        for line, (nodes, freedom, value) in block.rows(2, 3):
            kind, size = freedom_of(line, freedom), line.real("the load", value or "0")
            for node, count in self._mesh.named("NSET", line, nodes).items():
                yield _Key(block.name, node, kind), size * self._times(count, line)

    def _distributed_loads(self, block: Block) -> Iterator[tuple[_Key, float]]:
        mesh, elements = self._mesh, self._elements
        for line, (target, label, *_) in block.rows(2):
            if label not in _DISTRIBUTED:
                self._deck.gaps.add(f"*DLOAD of type {label[:20]}", line)
                continue
            given = block.fields(line, 2, 6 if label == "GRAV" else 3)[2:]
            size, *direction = (line.real("the load", text or "0") for text in given)
            if label == "GRAV" and size and not any(direction):
                line.refuse("GRAV needs a direction")
            self._deck.spend(0 if target else len(mesh.elements), line)
            is_whole = label == "GRAV" and not target
            named = (
                dict.fromkeys(mesh.elements, 1) if is_whole else mesh.named("ELSET", line, target)
            )
            for name, count in named.items():
                if label == "GRAV" and (name in elements.pieces or name in elements.masses):
                    own = target if self._is_calculix else ""
                    yield _Key(block.name, name, label, g.unit(tuple(direction)), own), size
                elif name in elements.pieces:
                    if label[0] == "P" and mesh.elements[name].kind[0] != "B":
                        line.refuse(f"{label} is a load on a beam, and element {name} is a truss")
                    yield _Key(block.name, name, label), size * self._times(count, line)
            if label == "GRAV" and any(key.kind == label for key in self._open[-1].inherited_loads):
                self._follows_calculix(_TWO_SETS, line)
            if label in ("P1", "P2"):
                self._follows_calculix(_PRESSURE, line)

    def supports_without_a_case(self, line: Line) -> frozenset[Freedom]:
        return (
            self._supports(self._open[0], line)
            if self.first_supports is None
            else self.first_supports
        )

    def _supports(self, stage: _Stage, line: Line) -> frozenset[Freedom]:
        by_node, held = defaultdict(list), set()
        for node, freedom in sorted(stage.inherited_supports | stage.supports):
            by_node[node].append(freedom)
        self._deck.spend(len(by_node), line)
        for node, own in by_node.items():
            name = self._mesh.id(node)
            found = global_freedoms(own, self._mesh.axes(node), turns=name in self._turning)
            if found is None:
                line.refuse(
                    f"node {node} is held in a direction of its *TRANSFORM that is skew to the "
                    "global axes: a model's supports act along x, y and z"
                )
            held |= {(name, freedom) for freedom in found}
        return frozenset(held)

    def _case(self, stage: _Stage, line: Line) -> Case:
        case, mesh = Case(stage.name, line, self._supports(stage, line)), self._mesh
        loads = stage.inherited_loads | stage.loads
        self._deck.spend(len(loads), line)
        for key, size in loads.items():
            if isinstance(key.kind, int):
                vector = g.scaled(mesh.axes(key.target)[key.kind % 3], size)
                case.load.add(mesh.id(key.target), vector, is_moment=key.kind >= 3)
            elif key.target in self._elements.masses:
                case.weight.add_weight(
                    self._elements.masses[key.target], g.scaled(key.direction, size)
                )
            else:
                self._spread(case, key.target, key.kind, key.direction, size)
        if not case.weight and any(key.kind == "GRAV" and size for key, size in loads.items()):
            self._deck.notes.add("GRAV finds no mass to act on: no density is given", line)
        return case

    def _spread(
        self, case: Case, element: str, label: str, direction: g.Vector, size: float
    ) -> None:
        for piece in self._elements.pieces[element]:
            member = self._deck.members[piece.name]
            if label == "GRAV":
                per_size = g.scaled(direction, member.mass)
            elif label in ("P1", "P2"):
                normal = piece.axes[1] if label == "P2" else g.scaled(piece.axes[2], -1)
                per_size = g.scaled(normal, piece.widths[label == "P1"] if self._is_calculix else 1)
            else:
                per_size = g.scaled(
                    g.GLOBAL["XYZ".index(label[1])], member.area if label[0] == "B" else 1
                )
            load = case.weight if label == "GRAV" else case.load
            self._deck.spread(load, piece.name, g.scaled(per_size, size), on_nodes=False)


HISTORY = {
    "STEP": Steps.begin_step,
    "ENDSTEP": Steps.end_step,
    "STATIC": Steps.read_static,
    "FREQUENCY": Steps.read_modes,
    "BUCKLE": Steps.read_modes,
    "LOADCASE": Steps.begin_case,
    "ENDLOADCASE": Steps.end_case,
    "BOUNDARY": Steps.read_boundary,
    "CLOAD": Steps.read_loads,
    "DLOAD": Steps.read_loads,
}
