"""The library of shapes on PBARL and PBEAML, with y up and z to the right."""

from collections.abc import Callable

from crackfall.model.decks.lines import Line
from crackfall.model.decks.sections import Section, angle, box, flanged, of_plates, shaped, tube

_NO_FLANGE = (0.0, 0.0)


def _channel(line: Line, width: float, depth: float, web: float, flange: float) -> Section:
    y = depth / 2
    return of_plates(
        line,
        (-y, flange - y, 0, width),
        (flange - y, y - flange, 0, web),
        (y - flange, y, 0, width),
    )


def _trough(line: Line, side: float, base: float, depth: float, width: float) -> Section:
    z = width / 2
    return of_plates(
        line, (0, base, -z, z), (base, depth, -z, side - z), (base, depth, z - side, z)
    )


def _h(line: Line, clear: float, flanges: float, depth: float, web: float) -> Section:
    y, z, outer = depth / 2, clear / 2, (clear + flanges) / 2
    return of_plates(line, (-y, y, -outer, -z), (-web / 2, web / 2, -z, z), (-y, y, z, outer))


def _cross(line: Line, arms: float, upright: float, depth: float, level: float) -> Section:
    y, z, outer = level / 2, upright / 2, (arms + upright) / 2
    return of_plates(line, (-y, y, -outer, -z), (-depth / 2, depth / 2, -z, z), (-y, y, z, outer))


def _t_on_its_side(line: Line, depth: float, stem: float, flange: float, web: float) -> Section:
    return of_plates(line, (-depth / 2, depth / 2, 0, flange), (-web / 2, web / 2, -stem, 0))


def _z(line: Line, overhang: float, web: float, clear: float, depth: float) -> Section:
    y, inner, z = depth / 2, clear / 2, web / 2
    return of_plates(
        line, (inner, y, -z - overhang, z), (-inner, inner, -z, z), (-y, -inner, -z, z + overhang)
    )


def _hat(line: Line, depth: float, wall: float, crown: float, brim: float) -> Section:
    z, top = crown / 2, depth - wall
    sides = (wall, top, -z, wall - z), (wall, top, z - wall, z)
    brims = (0, wall, -z - brim, wall - z), (0, wall, z - wall, z + brim)
    return of_plates(line, (top, depth, -z, z), *sides, *brims)


SHAPES: dict[str, tuple[int, Callable[..., Section]]] = {
    "ROD": (1, lambda line, r: tube(line, r, r)),
    "TUBE": (2, lambda line, outer, inner: tube(line, outer, outer - inner)),
    "TUBE2": (2, tube),
    "BAR": (2, lambda line, b, h: shaped(line, "rectangle", depth=h, width=b)),
    "BOX": (4, lambda line, b, h, flange, web: box(line, h, b, (flange, flange), (web, web))),
    "BOX1": (
        6,
        lambda line, b, h, top, low, right, left: box(line, h, b, (low, top), (left, right)),
    ),
    "I": (6, lambda line, h, b1, b2, web, t1, t2: flanged(line, h, web, (b1, t1), (b2, t2))),
    "I1": (
        4,
        lambda line, b, web, clear, h: flanged(line, h, web, *[(b + web, (h - clear) / 2)] * 2),
    ),
    "T": (4, lambda line, b, h, flange, web: flanged(line, h, web, _NO_FLANGE, (b, flange))),
    "T1": (4, _t_on_its_side),
    "T2": (4, lambda line, b, h, flange, web: flanged(line, h, web, (b, flange), _NO_FLANGE)),
    "L": (4, lambda line, b, h, foot, upright: angle(line, h, b, upright, foot)),
    "CHAN": (4, _channel),
    "CHAN1": (4, lambda line, b, web, clear, h: _channel(line, b + web, h, web, (h - clear) / 2)),
    "CHAN2": (4, _trough),
    "H": (4, _h),
    "CROSS": (4, _cross),
    "Z": (4, _z),
    "HAT": (4, _hat),
}
"""For each TYPE: how many dimensions it has, and the section that they give."""
