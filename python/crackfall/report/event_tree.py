"""The event tree of B³, in the colours of Jeong (2018): its likeliest paths, from left to right."""

from __future__ import annotations

from collections import defaultdict
from itertools import count
from typing import TYPE_CHECKING

from crackfall.report.canvas import BLUE, GREY, INK, PALE, literal
from crackfall.report.wording import step_names
from crackfall.sequences.branch_and_bound import Node

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 36
_MOST_DEPTH = 6
_KINDS = {  # The marker, its colour, and the words of the key.
    "collapsed": ("o", INK, "collapse"),
    "open": ("o", PALE, "not analysed"),
    "branched": ("o", BLUE, "analysed, and stands"),
    "survives": ("o", "white", "nothing more breaks"),
    "others": ("s", "white", "branches not drawn"),
}


def draw_tree(axes: Axes, tree: tuple[Node, ...]) -> int:
    """Returns the number of rows that it took."""
    children: dict[int | None, list[int]] = defaultdict(list)
    for number in sorted(range(len(tree)), key=lambda number: -tree[number].probability):
        children[tree[number].parent].append(number)
    shown, rows = _likeliest_paths(tree, children), count()
    places: dict[str, list[tuple[int, int]]] = defaultdict(list)

    def mark(depth: int, row: int, kind: str, name: str, probability: float) -> None:
        places[kind].append((depth, row))
        text = (
            f"{literal(name, 14)}: " * bool(name)
            + f"{probability:{'.3g' if probability > 0.1 else '.2e'}}"
        )
        is_named = kind not in ("survives", "others")
        axes.annotate(
            text,
            (depth, row),
            (6, 0),
            textcoords="offset points",
            va="center",
            fontsize=7.5,
            color=INK if is_named else GREY,
            bbox={"color": "white", "pad": 1},
        )

    def walk(number: int, depth: int, row: int) -> None:
        node, own = tree[number], children[number]
        name = step_names(node)[-1] if depth else "intact"
        is_cut = node.status == "branched" and depth == _MOST_DEPTH
        mark(depth, row, node.status, name + " …" * is_cut, node.probability)
        if node.status != "branched" or is_cut:
            return
        hidden = [tree[child].probability for child in own if child not in shown]
        rest = node.probability - sum(tree[child].probability for child in own)
        ends = [("others", f"{len(hidden)} more", sum(hidden))] * bool(hidden)
        ends += [("survives", "", rest)] * (rest > 1e-9 * node.probability)
        items: list[int | tuple[str, str, float]] = [*(c for c in own if c in shown), *ends]
        for place, item in enumerate(items):
            below = next(rows) if place else row
            fork = depth + 0.88
            axes.plot([depth, fork, fork, depth + 1], [row, row, below, below], color=PALE, lw=0.8)
            if isinstance(item, int):
                walk(item, depth + 1, below)
            else:
                mark(depth + 1, below, *item)

    walk(0, 0, next(rows))
    for kind, (marker, colour, label) in _KINDS.items():
        if places[kind]:
            depths, heights = zip(*places[kind], strict=True)
            axes.plot(depths, heights, marker, color=colour, mec=INK, mew=0.6, ms=6, label=label)
    deepest, used = max(depth for own in places.values() for depth, _ in own), next(rows)
    axes.set(xlim=(-0.05, max(deepest, 2) + 0.9), ylim=(used, -1))
    axes.set_axis_off()
    axes.legend(fontsize=8, frameon=False, ncols=5, loc="upper left", bbox_to_anchor=(0, 0))
    return used


def _likeliest_paths(tree: tuple[Node, ...], children: dict[int | None, list[int]]) -> set[int]:
    """The nodes on the way to the likeliest collapses and open nodes, as far as there is room."""
    shown = {0}
    ends = (number for number, node in enumerate(tree) if node.status != "branched")
    for end in sorted(ends, key=lambda number: -tree[number].probability):
        path = [end]
        while (parent := tree[path[0]].parent) is not None:
            path.insert(0, parent)
        wider = shown.union(path[: _MOST_DEPTH + 1])
        # A leaf takes a row. A fork adds one for what it leaves over, and one for hidden branches.
        rows = sum(
            2 - wider.issuperset(children[number]) if children[number] else 1 for number in wider
        )
        if rows > _MOST_ROWS:
            break
        shown = wider
    return shown
