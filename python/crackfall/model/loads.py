"""Turns `[loading]` into the core's loads, whose forces are in units of stress times area."""

import math
from collections.abc import Iterator, Mapping

from crackfall import _core
from crackfall.model.details import core_distribution
from crackfall.model.presets import traffic_mix, vehicle_axles
from crackfall.model.schema.loading import (
    CyclicLoad,
    ExtremeLoad,
    Lane,
    LineLoad,
    Loading,
    MixedVehicle,
    MovingLoad,
    Spectrum,
    StaticLoad,
)
from crackfall.model.schema.model_file import Units


class Loads:
    """The core's `permanent`, `cyclic`, `moving` and `extreme` loads of one model."""

    def __init__(
        self, loading: Loading, units: Units, nodes: Mapping[str, int], members: Mapping[str, int]
    ) -> None:
        self._units = units
        self._nodes = nodes
        self._members = members
        self._force_unit = units.core_force
        self.permanent = self._forces(loading.permanent)
        self.cyclic = [self._cyclic(load) for load in loading.cyclic]
        crossings = [list(self._crossings(load)) for load in loading.moving]
        self.moving = [crossing for parts in crossings for crossing in parts]
        self.parts = [1] * len(self.cyclic) + [len(parts) for parts in crossings]
        """How many of the core's loads each of the file's makes."""
        self.extreme = [self._extreme(load) for load in loading.extreme]

    def _forces(self, loads: list[StaticLoad]) -> _core.Forces:
        nodal = [
            _core.NodalForce(
                self._nodes[force.node],
                [load.factor * self._force_unit * part for part in (force.fx, force.fy, force.fz)],
                [load.factor * self._force_unit * part for part in (force.mx, force.my, force.mz)],
            )
            for load in loads
            for force in load.forces or []
        ]
        pull = sum(load.factor * self._force_unit * (load.force or 0) for load in loads)
        line = [self._line(own, load.factor) for load in loads for own in load.line_loads or []]
        return _core.Forces(nodal, pull, line)

    def _line(self, load: LineLoad, factor: float) -> _core.LineLoad:
        pairs = [w if isinstance(w, list) else [w, w] for w in (load.wx, load.wy, load.wz)]
        start, end = ([factor * self._force_unit * pair[i] for pair in pairs] for i in (0, 1))
        member = self._members[load.member]
        return _core.LineLoad(member, start, end, load.between, load.axes == "local")

    def _cyclic(self, load: CyclicLoad) -> _core.CyclicLoad:
        return _core.CyclicLoad(
            cycles=load.cycles,
            forces=self._forces([load]),
            ratio=load.ratio,
            spectrum=_spectrum(load.spectrum),
            peak_factor=load.peak_factor,
            periods=_periods(load, [1.0] * len(load.periods)),
            growth=load.growth,
        )

    def _extreme(self, load: ExtremeLoad) -> _core.ExtremeLoad:
        axles = vehicle_axles(load.vehicle, self._units) if load.vehicle else load.axles or []
        factor = load.factor * self._force_unit
        return _core.ExtremeLoad(
            annual_max=core_distribution(load.annual_max),
            forces=self._forces([load]),
            path=[self._nodes[node] for node in load.path or ()],
            axles=[_core.Axle(factor * axle.load, axle.offset) for axle in axles],
        )

    def _crossings(self, load: MovingLoad) -> Iterator[_core.MovingLoad]:
        """One for each vehicle, lane and direction."""
        mix = load.mix or [MixedVehicle(share=1, axles=load.axles, vehicle=load.vehicle)]
        for number, part in enumerate(
            traffic_mix(mix, self._units) if isinstance(mix, str) else mix
        ):
            shares = [own.shares[number] if own.shares else part.share for own in load.periods]
            factor = load.factor * part.factor * self._force_unit
            axles = part.axles or vehicle_axles(part.vehicle or "", self._units)
            for lane in load.lanes or [Lane(path=load.path or [], share=1)]:
                path = [self._nodes[node] for node in lane.path]
                paths = {"forward": [path], "backward": [path[::-1]], "both": [path, path[::-1]]}
                routes = paths[lane.direction or load.direction]
                for route in routes:
                    yield _core.MovingLoad(
                        cycles=load.cycles * part.share * lane.share / len(routes),
                        path=route,
                        axles=[_core.Axle(factor * axle.load, axle.offset) for axle in axles],
                        rainflow=load.counting == "rainflow",
                        peak_factor=load.peak_factor,
                        periods=_periods(load, shares, lane.share, len(routes)),
                        growth=load.growth,
                    )


def _periods(
    load: CyclicLoad | MovingLoad, shares: list[float], lane: float = 1, routes: int = 1
) -> list[_core.Period]:
    """For a part of the load that has these shares of its mix, and this of its lanes."""
    return [
        _core.Period(
            period.start,
            (load.cycles if period.cycles is None else period.cycles) * share * lane / routes,
            (period.factor or load.factor) / load.factor,
        )
        for period, share in zip(load.periods, shares, strict=True)
    ]


def _spectrum(spectrum: Spectrum | None) -> _core.Spectrum:
    if spectrum is None:
        return _core.Spectrum()
    if spectrum.shape and spectrum.once_in:
        scale = math.log(spectrum.once_in) ** (-1 / spectrum.shape)
        return _core.Spectrum(weibull_shape=spectrum.shape, weibull_scale=scale)
    return _core.Spectrum(ranges=spectrum.ranges or [], shares=spectrum.shares or [])
