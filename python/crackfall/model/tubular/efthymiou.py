"""The stress concentration factors of simple tubular joints, by Efthymiou (1988)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from crackfall.errors import InputError

# The fixity C of the chord's ends.
FIXED_ENDS = 0.5
USUAL_FIXITY = 0.7

_ROUNDING = 1e-9  # A ratio on a limit stays on it, whatever the units.
_SHORT_CHORD = 12  # The α below which the equations have their short-chord factors.


class Tube(NamedTuple):
    diameter: float
    thickness: float


class Brace(NamedTuple):
    """d/D, t/T, and its angle to the chord in degrees."""

    beta: float
    tau: float
    theta: float

    @classmethod
    def on(cls, chord: Tube, own: Tube, theta: float) -> "Brace":
        if own.diameter > chord.diameter * (1 + _ROUNDING):
            raise InputError(
                f"a brace's diameter, {own.diameter:g}, must not be above the chord's, "
                f"{chord.diameter:g}"
            )
        return cls(min(own.diameter / chord.diameter, 1), own.thickness / chord.thickness, theta)

    @property
    def sine(self) -> float:
        return math.sin(math.radians(self.theta))


class Factors(NamedTuple):
    """On the brace's nominal stresses, at one toe of the weld."""

    axial_crown: float
    axial_saddle: float
    in_plane: float
    out_of_plane: float


@dataclass(frozen=True)
class Shape:
    """A joint's geometry, without dimensions."""

    kind: str
    brace: Brace
    gamma: float
    alpha: float
    fixity: float
    zeta: float
    other: Brace | None

    @classmethod
    def of(
        cls,
        kind: str,
        chord: Tube,
        chord_length: float,
        brace: Brace,
        *,
        fixity: float | None,
        gap: float | None,
        other: Brace | None,
    ) -> "Shape":
        D, T = chord
        alpha, zeta = 2 * chord_length / D, (gap or 0) / D
        return cls(kind, brace, D / (2 * T), alpha, fixity or USUAL_FIXITY, zeta, other)

    def parameters(self) -> Iterator[tuple[str, float, float, float]]:
        """Each one's name and value, and the range for which the equations were fitted."""
        yield "γ", self.gamma, 8, 32
        yield "α", self.alpha, 4, 40
        for whose, brace in ("", self.brace), ("the other brace's ", self.other):
            if brace is not None:
                yield f"{whose}β", brace.beta, 0.2, 1
                yield f"{whose}τ", brace.tau, 0.2, 1
                yield f"{whose}θ", brace.theta, 20, 90
        if self.other is not None:
            yield "ζ", self.zeta, 0, 1

    def out_of_range(self) -> str:
        """Empty if the equations hold."""
        return ", ".join(
            f"{name} = {value:.4g} is not from {least:g} to {most:g}"
            for name, value, least, most in self.parameters()
            if not least * (1 - _ROUNDING) <= value <= most * (1 + _ROUNDING)
        )

    def factors(self) -> dict[str, Factors]:
        """For the "chord" and the "brace" side of the weld."""
        try:
            axial = {"X": _axial_x, "K": _axial_k}.get(self.kind, _axial_y)(self)
            bending = zip(axial, _in_plane(self), _out_of_plane(self), strict=True)
            sides = [Factors(*own, within, across) for own, within, across in bending]
        except (OverflowError, ZeroDivisionError):
            sides = []
        if not sides or not all(0 < factor < math.inf for side in sides for factor in side):
            reason = self.out_of_range() or "they do not suit this geometry"
            raise InputError(f"Efthymiou's equations give a factor that is not positive: {reason}")
        return dict(zip(("chord", "brace"), sides, strict=True))

    def without_other_brace(self) -> "Shape":
        """The Y joint that is left of a K joint."""
        return replace(self, kind="Y", zeta=0, other=None)


_Axial = tuple[tuple[float, float], tuple[float, float]]
"""Crown and saddle, of the chord and then of the brace."""


def _crowns(joint: Shape) -> tuple[float, float]:
    """Of the chord and the brace, without what the chord's own bending adds."""
    (beta, tau, _), gamma = joint.brace, joint.gamma
    return (
        gamma**0.2 * tau * (2.65 + 5 * (beta - 0.65) ** 2) - 3 * tau * beta * joint.brace.sine,
        3 + gamma**1.2 * (0.12 * math.exp(-4 * beta) + 0.011 * beta**2 - 0.045),
    )


def _axial_y(joint: Shape) -> _Axial:
    (beta, tau, theta), s = joint.brace, joint.brace.sine
    gamma, alpha, C = joint.gamma, joint.alpha, joint.fixity
    chord = gamma * tau**1.1 * (1.11 - 3 * (beta - 0.52) ** 2) * s**1.6
    slant = math.sqrt(1 - beta**2) * math.sin(math.radians(2 * theta)) ** 2
    chord += 2 * (C - 0.5) * (0.8 * alpha - 6) * tau * beta**2 * slant
    of_beta = 0.187 - 1.25 * beta**1.1 * (beta - 0.96)
    brace = 1.3 + gamma * tau**0.52 * alpha**0.1 * of_beta * s ** (2.7 - 0.01 * alpha)
    (chord_crown, brace_crown), short = _crowns(joint), _short_axial(joint)
    return (
        (chord_crown + tau * beta * C / 2 * alpha * s, chord * short),
        (brace_crown + beta * tau * (C / 5 * alpha - 1.2), brace * short),
    )


def _axial_x(joint: Shape) -> _Axial:
    (beta, tau, _), s, gamma = joint.brace, joint.brace.sine, joint.gamma
    chord = 3.87 * gamma * tau * beta * (1.10 - beta**1.8) * s**1.7
    brace = 1 + 1.9 * gamma * tau**0.5 * beta**0.9 * (1.09 - beta**1.7) * s**2.5
    (chord_crown, brace_crown), short = _crowns(joint), _short_axial(joint)
    return (chord_crown, chord * short), (brace_crown, brace * short)


def _axial_k(joint: Shape) -> _Axial:
    """The equations give the largest factor around the weld, so it stands for every point."""
    assert joint.other is not None
    (beta, tau, _), s = joint.brace, joint.brace.sine
    sines, betas = (s, joint.other.sine), (beta, joint.other.beta)
    chord = tau**0.9 * joint.gamma**0.5 * (0.67 - beta**2 + 1.16 * beta) * s
    chord *= (max(sines) / min(sines) * max(betas) / min(betas)) ** 0.3
    chord *= 1.64 + 0.29 * beta**-0.38 * math.atan(8 * joint.zeta)
    brace = 1 + (1.97 - 1.57 * beta**0.25) * tau**-0.14 * s**0.7 * chord
    return (chord, chord), (brace, brace)


def _in_plane(joint: Shape) -> tuple[float, float]:
    (beta, tau, _), s, gamma = joint.brace, joint.brace.sine, joint.gamma
    return (
        1.45 * beta * tau**0.85 * gamma ** (1 - 0.68 * beta) * s**0.7,
        1 + 0.65 * beta * tau**0.4 * gamma ** (1.09 - 0.77 * beta) * s ** (0.06 * gamma - 1.16),
    )


def _out_of_plane(joint: Shape) -> tuple[float, float]:
    own, other, gamma, alpha = joint.brace, joint.other, joint.gamma, joint.alpha
    beta, tau, _ = own

    def alone(brace: Brace) -> float:
        return float(
            gamma * brace.tau * brace.beta * (1.7 - 1.05 * brace.beta**3) * brace.sine**1.6
        )

    relief = 0.55 * beta**1.8 * gamma**0.16 * math.exp(-0.49 * gamma**-0.89 * alpha**1.8)
    if other is not None:
        x = 1 + joint.zeta * own.sine / beta
        stiffening = 0.08 * math.sqrt(gamma) * math.exp(-0.8 * x)
        carried = 2.05 * math.sqrt(max(beta, other.beta)) * math.exp(-1.3 * x)
        chord = alone(own) * (1 - stiffening * math.sqrt(other.beta))
        chord += alone(other) * (1 - stiffening * math.sqrt(beta)) * carried
        relief = 1.07 * beta**1.88 * math.exp(-0.16 * gamma**-1.06 * alpha**2.4)
    elif joint.kind == "X":
        chord = gamma * tau * beta * (1.56 - 1.34 * beta**4) * own.sine**1.6
    else:
        chord = alone(own)
    chord *= _if_short(joint, relief)
    return chord, chord * tau**-0.54 * gamma**-0.05 * (0.99 - 0.47 * beta + 0.08 * beta**4)


def _short_axial(joint: Shape) -> float:
    beta, gamma, alpha = joint.brace.beta, joint.gamma, joint.alpha
    if joint.fixity == FIXED_ENDS:
        size, decay = (0.83 * beta - 0.56 * beta**2 - 0.02) * gamma**0.23, 0.21 * gamma**-1.16
    else:
        size, decay = (1.43 * beta - 0.97 * beta**2 - 0.03) * gamma**0.04, 0.71 * gamma**-1.38
    return _if_short(joint, size * math.exp(-decay * alpha**2.5))


def _if_short(joint: Shape, relief: float) -> float:
    """The ends of a short chord keep it round, which relieves the saddles."""
    return 1 - relief if joint.alpha < _SHORT_CHORD * (1 - _ROUNDING) else 1
