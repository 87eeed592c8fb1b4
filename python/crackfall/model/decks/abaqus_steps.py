"""The supports and point loads of an Abaqus or CalculiX deck, as they stand in each step."""

from dataclasses import dataclass, field

from crackfall.model.decks.abaqus_blocks import Block
from crackfall.model.decks.abaqus_mesh import Mesh
from crackfall.model.decks.deck import Case, Deck, Forces, add_force

_NAMED_SUPPORTS = {
    "ENCASTRE": (0, 1, 2),
    "PINNED": (0, 1, 2),
    **{f"{name}SYMM": (axis,) for axis, name in enumerate("XYZ")},
    **{f"{name}ASYMM": tuple({0, 1, 2} - {axis}) for axis, name in enumerate("XYZ")},
}


@dataclass
class _Stage:
    """A step, or a load case within one. What it gives itself replaces what it inherits."""

    name: str
    opening: Block | None = None
    inherited_forces: Forces = field(default_factory=dict)
    inherited_supports: set[tuple[str, int]] = field(default_factory=set)
    forces: Forces = field(default_factory=dict)
    supports: set[tuple[str, int]] = field(default_factory=set)
    is_case: bool = True
    """A step is none if it has load cases, or seeks modes."""

    def case(self) -> Case:
        supports = frozenset(self.inherited_supports | self.supports)
        return Case(self.name, self.inherited_forces | self.forces, supports)


class Steps:
    def __init__(self, deck: Deck, mesh: Mesh) -> None:
        self._deck = deck
        self._mesh = mesh
        self._open = [_Stage("the model")]
        self._count = 0

    def _check_depth(self, block: Block, depth: int) -> None:
        if len(self._open) != depth:
            block.line.refuse(f"{block.written} is out of place: steps and load cases must pair up")

    def begin_step(self, block: Block) -> None:
        self._check_depth(block, 1)
        self._count += 1
        if block.get("NLGEOM", "NO") != "NO":
            self._deck.gaps.add("NLGEOM: the model's displacements are small", block.line)
        before = self._open[0].case()
        forces = {} if "PERTURBATION" in block.parameters else before.forces
        name = block.parameters.get("NAME", "").strip('"') or f"step {self._count}"
        self._open.append(_Stage(name, block, forces, set(before.supports)))

    def end_step(self, block: Block) -> None:
        self._check_depth(block, 2)
        step = self._open.pop()
        assert step.opening is not None
        case = step.case()
        if not step.is_case:
            return
        self._deck.add_case(case, step.opening.line)
        if step.inherited_forces.keys() - step.forces.keys():
            text = f"{step.name!r} includes the loads that earlier steps leave in place"
            self._deck.notes.add(text, step.opening.line)
        if "PERTURBATION" not in step.opening.parameters:
            self._open[0] = _Stage("the model", None, case.forces, set(case.supports))

    def read_static(self, block: Block) -> None:
        for line in block.data[1:]:
            line.refuse("*STATIC has one data line: a keyword may be missing above this one")
        self._name_other_parameters(block, "DIRECT", "SOLVER", "TIMERESET", "TOTALTIMEATSTART")

    def read_modes(self, block: Block) -> None:
        """Such a step would else repeat the load of the step before it."""
        self._check_depth(block, 2)
        self._open[1].is_case = False
        self._deck.notes.add(f"a step of {block.written} is left out: it is no load", block.line)

    def begin_case(self, block: Block) -> None:
        self._check_depth(block, 2)
        step = self._open[1]
        step.is_case = False
        block.need("NAME")
        name = f"{step.name}: " + block.parameters["NAME"].strip('"')
        shared = step.case()
        self._open.append(_Stage(name, block, {}, set(shared.supports), shared.forces))

    def end_case(self, block: Block) -> None:
        self._check_depth(block, 3)
        self._deck.add_case(self._open.pop().case(), block.line)

    def finish(self) -> None:
        if (opening := self._open[-1].opening) is not None:
            opening.line.refuse(f"{opening.written} has no end: the deck may be cut short")
        if not self._count:
            self._deck.supports = self._open[0].case().supports

    def read_boundary(self, block: Block) -> None:
        stage = self._open[-1]
        self._name_other_parameters(block, "TYPE", "AMPLITUDE")  # Neither matters at zero.
        if _starts_anew(block):
            stage.inherited_supports = set()
        for line, (nodes, first, last, value) in block.rows(2, 4):
            axes = _NAMED_SUPPORTS.get(first)
            if axes is None:
                low = line.whole("the first degree of freedom", first)
                high = line.whole("the last degree of freedom", last or first)
                if low > high:
                    line.refuse(f"degrees of freedom {low} to {high}: the range must rise")
                axes = tuple(axis for axis in range(3) if low <= axis + 1 <= high)
            if line.real("the displacement", value or "0") and axes:
                self._deck.gaps.add("*BOUNDARY with an enforced motion, taken as 0", line)
            held = self._mesh.nodes_named(line, nodes)
            stage.supports.update((node, axis) for node in held for axis in axes)

    def read_loads(self, block: Block) -> None:
        if len(self._open) == 1:
            block.line.refuse("*CLOAD must be within a *STEP")
        stage = self._open[-1]
        self._name_other_parameters(block, "FOLLOWER")
        if _starts_anew(block):
            stage.inherited_forces = {}
        for line, (nodes, freedom, value) in block.rows(3, 3):
            axis = line.whole("the degree of freedom", freedom) - 1
            size, loaded = line.real("the load", value), self._mesh.nodes_named(line, nodes)
            if not 0 <= axis < 6:
                line.refuse(f"the degree of freedom = {freedom}: must be from 1 to 6")
            if axis >= 3:
                self._deck.notes.add("a moment is left out: it puts no force in a rod", line)
                continue
            for node in loaded:
                add_force(stage.forces, node, axis, size)

    def _name_other_parameters(self, block: Block, *harmless: str) -> None:
        for name in (name for name in block.parameters if name not in ("OP", *harmless)):
            self._deck.gaps.add(f"the parameter {name} of {block.written}", block.line)


def _starts_anew(block: Block) -> bool:
    if (operation := block.get("OP", "MOD")) not in ("MOD", "NEW"):
        block.line.refuse(f"OP={operation}: must be MOD or NEW")
    return operation == "NEW"
