"""The compiled core. Private: cpp/crackfall's headers describe these objects."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crackfall.runtime.arrays import Floats, Ints, SampleNumbers

def vector_paths() -> list[str]: ...
def rainflow(history: Floats, /) -> Floats: ...
def select_vector_path(name: str, /) -> None: ...

class DistributionKind:
    constant: ClassVar[DistributionKind]
    normal: ClassVar[DistributionKind]

class GeometryKind:
    constant: ClassVar[GeometryKind]

class Tie:
    none: ClassVar[Tie]
    linear: ClassVar[Tie]
    nataf: ClassVar[Tie]

class ModelKind:
    daniels: ClassVar[ModelKind]

class PodKind: ...
class Finding: ...

class Distribution:
    def __init__(self, kind: DistributionKind, mean: float, std: float) -> None: ...

class Variable:
    def __init__(
        self,
        distribution: Distribution,
        between_members: float,
        population: int,
        within_member: float | None,
    ) -> None: ...

class Geometry:
    def __init__(
        self,
        kind: GeometryKind,
        factor: float = ...,
        width: float = ...,
        thickness: float = ...,
        aspect: float = ...,
        sizes: Sequence[float] = ...,
        factors: Sequence[float] = ...,
    ) -> None: ...
    def factor_at(self, size: float, /) -> float: ...
    def check(self, critical: float, /) -> None: ...

class StageA:
    def __init__(self, C: Variable, m: Variable) -> None: ...

class SnBranch:
    def __init__(self, log_a: float, m: float) -> None: ...

class SnCurve:
    def __init__(
        self,
        branches: Sequence[SnBranch],
        cutoff: float,
        fatigue_limit: float,
        factor: Variable,
        miner: Variable,
    ) -> None: ...

class Detail:
    def __init__(
        self,
        geometry: Geometry,
        critical: float,
        C: Variable,
        m: Variable,
        a0: Variable,
        tie: Tie,
        tie_correlation: float,
        threshold: Variable | None,
        stage_a: StageA | None,
        scf: float,
        model_factor: Variable | None,
        needs_tension: bool,
        sn: SnCurve | None,
    ) -> None: ...

class NodalForce:
    def __init__(self, node: int, force: Sequence[float], moment: Sequence[float]) -> None: ...

class LineLoad:
    def __init__(
        self,
        member: int,
        start: Sequence[float],
        end: Sequence[float],
        between: Sequence[float],
        is_local: bool,
    ) -> None: ...

class Forces:
    def __init__(
        self, nodal: Sequence[NodalForce], pull: float, line: Sequence[LineLoad]
    ) -> None: ...

class Spectrum:
    def __init__(
        self,
        ranges: Sequence[float] = ...,
        shares: Sequence[float] = ...,
        weibull_shape: float = ...,
        weibull_scale: float = ...,
    ) -> None: ...

class Period:
    def __init__(self, start: float, cycles: float, factor: float) -> None: ...

class Retrofit:
    def __init__(self, time: float, members: Sequence[int], stress_factor: float) -> None: ...

class CyclicLoad:
    def __init__(
        self,
        cycles: float,
        forces: Forces,
        ratio: float,
        spectrum: Spectrum,
        peak_factor: float,
        periods: Sequence[Period],
        growth: float,
    ) -> None: ...

class Axle:
    def __init__(self, load: float, offset: float) -> None: ...

class MovingLoad:
    def __init__(
        self,
        cycles: float,
        path: Sequence[int],
        axles: Sequence[Axle],
        rainflow: bool,
        peak_factor: float,
        periods: Sequence[Period],
        growth: float,
    ) -> None: ...

class ExtremeLoad:
    def __init__(
        self, annual_max: Distribution, forces: Forces, path: Sequence[int], axles: Sequence[Axle]
    ) -> None: ...

class Pod:
    def __init__(
        self,
        kind: PodKind,
        size: float = ...,
        slope: float = ...,
        sizes: Sequence[float] = ...,
        probabilities: Sequence[float] = ...,
    ) -> None: ...
    def misses(self, sizes: Floats, /) -> Floats: ...

class Repair:
    def __init__(self, least_size: float, renews_all: bool, cost: float) -> None: ...

class FollowUp:
    def __init__(self, time: float, cost: float) -> None: ...

class Inspection:
    def __init__(
        self,
        time: float,
        hot_spots: Sequence[int],
        pod: Pod,
        result: Finding = ...,
        repaired: bool = ...,
        size: float = ...,
        error: float = ...,
        repair: Repair = ...,
        follows: FollowUp | None = ...,
    ) -> None: ...

class Node:
    def __init__(
        self,
        id: str,
        position: Sequence[float],
        fixed: Sequence[bool],
        fixed_rotations: Sequence[bool],
        springs: Sequence[float],
        rotational_springs: Sequence[float],
    ) -> None: ...

class Section:
    A: float
    Iy: float
    Iz: float
    J: float
    points: list[list[float]]
    def __init__(
        self, A: float, Iy: float, Iz: float, J: float, points: Sequence[Sequence[float]]
    ) -> None: ...

class Concentration:
    def __init__(self, axial: float, in_plane: float, out_of_plane: float, /) -> None: ...

class CountedCycles:
    def __init__(
        self, ranges: Sequence[float], counts: Sequence[float], duration: float
    ) -> None: ...

class HotSpot:
    def __init__(
        self,
        id: str,
        member: int,
        at: float,
        point: Sequence[float] | None,
        detail: int,
        scf: float,
        concentration: Concentration,
        design_life: float,
        measured: CountedCycles | None,
    ) -> None: ...

class Member:
    def __init__(
        self,
        id: str,
        start: int,
        end: int,
        area: float,
        E: float,
        detail: int,
        layer: int,
        tension_strength: float,
        compression_strength: float,
        section: int = ...,
        G: float = ...,
        pinned: Sequence[bool] = ...,
        up: Sequence[float] | None = ...,
        weight: float = ...,
    ) -> None: ...

class Residual:
    def __init__(self, tension: float, compression: float, /) -> None: ...

class Collapse:
    def __init__(
        self,
        displacement: float,
        condition_ratio: float,
        capacity_factor: Distribution,
        residual: Residual,
    ) -> None: ...

class Model:
    def __init__(
        self,
        kind: ModelKind,
        nodes: Sequence[Node],
        members: Sequence[Member],
        details: Sequence[Detail],
        scale: Distribution,
        cyclic: Sequence[CyclicLoad],
        moving: Sequence[MovingLoad],
        permanent: Forces,
        collapse: Collapse,
        sections: Sequence[Section],
        hot_spots: Sequence[HotSpot],
        rigid_groups: Sequence[Sequence[int]],
        age: float,
        retrofits: Sequence[Retrofit],
        extreme: Sequence[ExtremeLoad],
    ) -> None: ...

class Marginal:
    def __init__(self, distribution: Distribution, /) -> None: ...
    def at(self, z: float, /) -> float: ...
    def normal_correlation(self, other: Marginal, pearson: float, /) -> float: ...

class Sampler:
    def __init__(
        self,
        dimension: int,
        seed: int,
        stream: int,
        centres: ArrayLike,
        shares: ArrayLike,
        spreads: ArrayLike,
    ) -> None: ...
    def draw(self, samples: ArrayLike, threads: int) -> Floats: ...
    def weights(self, points: Floats, threads: int) -> Floats: ...

class StateCount:
    @property
    def count(self) -> int: ...
    def hashes(self) -> SampleNumbers: ...
    def add(self, hashes: ArrayLike, /) -> None: ...

class Events:
    """Each array has one entry for each event."""

    sample: SampleNumbers
    weight: Floats
    time: Floats
    first_time: Floats
    repairs: Ints
    repair_cost: Floats
    follow_up_cost: Floats
    def sequences(self) -> tuple[list[tuple[int, ...]], Ints]: ...
    def hot_spots(self) -> tuple[list[tuple[int, ...]], Ints]: ...
    def forced_sequences(self, simulator: Simulator, /) -> tuple[list[tuple[int, ...]], Ints]: ...
    def states(self) -> SampleNumbers: ...

class Tally:
    samples: int
    standing: float
    largest_weight: float
    starts: list[float]
    takes_part: list[float]
    breaks: list[float]
    hot_spot_starts: list[float]
    hot_spot_takes_part: list[float]
    by_time: list[float]
    time_bins: ClassVar[int]
    collapse: tuple[int, float, float]
    any_break: tuple[int, float, float]
    def __init__(self, members_or_state: int | dict[str, Any], /) -> None: ...
    def add(self, other: Tally, /) -> None: ...
    def state(self) -> dict[str, Any]: ...
    def sequences(self) -> list[tuple[list[int], tuple[int, float, float]]]: ...
    def states(self) -> SampleNumbers: ...

class Schedule:
    @property
    def dimension(self) -> int: ...

class RunOptions:
    def __init__(
        self,
        horizon: float,
        threads: int,
        schedule: Schedule | None = ...,
        most_breaks: int | None = ...,
        screen: bool = ...,
        with_storms: bool = ...,
    ) -> None: ...

class SolvedStates:
    def __init__(
        self,
        solve: Callable[[list[int]], tuple[list[list[float]], list[float]] | None],
        most: int,
        /,
    ) -> None: ...
    def has_run_out(self) -> bool: ...
    def is_solved(self, lost: Sequence[int], /) -> bool: ...

class Fit:
    factor: float
    excess: float

class Simulator:
    def __init__(self, model: Model, solver: SolvedStates | None = ...) -> None: ...
    @property
    def dimension(self) -> int: ...
    @property
    def redundancy(self) -> int: ...
    def field_names(self) -> list[list[str]]: ...
    def variable_layout(self) -> tuple[Ints, Ints, Ints, Floats]: ...
    def correlated(self, point: Floats, gradient: Floats, /) -> tuple[Floats, Floats]: ...
    def near_mechanism(self, lost: int | None, /) -> tuple[int, float]: ...
    def fits(self) -> list[Fit]: ...
    def miner_sums(self, time: float, /) -> list[float]: ...
    def wear(self, times: Sequence[float], /) -> list[tuple[int, float, float, list[float]]]: ...
    def permanent_stresses(self) -> list[float]: ...
    def signs(self) -> list[tuple[float, float, bool]]: ...
    def overloads(self, sequence: Sequence[int], /) -> list[int]: ...
    def values_at(self, point: Floats, /) -> tuple[float, Floats]: ...
    def stress_ranges(self, lost: Sequence[int], /) -> Floats | None: ...
    def capacity(self, lost: Sequence[int], /) -> list[float] | None: ...
    def state(self, lost: Sequence[int], /) -> tuple[bool, int]:
        """Whether it has collapsed, and the overloaded member or -1."""

    def schedule(self, inspections: Sequence[Inspection], age: float, /) -> Schedule: ...
    def tally(self, sampler: Sampler, first: int, count: int, options: RunOptions, /) -> Tally: ...
    def run_range(
        self, sampler: Sampler, first: int, count: int, options: RunOptions, /
    ) -> Events: ...
    def run_samples(
        self, sampler: Sampler, samples: ArrayLike, options: RunOptions, /
    ) -> Events: ...
    def run_points(self, points: Floats, options: RunOptions, /) -> Events: ...
    def run_values(
        self, values: Sequence[Floats], scales: Floats, options: RunOptions, /
    ) -> Events: ...
    def force(
        self,
        points: Floats,
        sequence: Sequence[int],
        at_once: bool,
        steps: int,
        threads: int,
        /,
    ) -> tuple[Floats, SampleNumbers]: ...

class Extra:
    none: ClassVar[Extra]

class Guide:
    log_evidence: float
    log_level: float
    pilot_samples: int
    work: float
    def most_samples(self, cov: float, /) -> int: ...
    def state(self) -> tuple[Any, ...]: ...

class ConditionalSums:
    work: float
    samples: int
    def __init__(self, state: dict[str, Any] = ..., /) -> None: ...
    def add(self, other: ConditionalSums, /) -> None: ...
    def state(self) -> dict[str, Any]: ...
    def states(self) -> SampleNumbers: ...
    def failure_points(self) -> dict[tuple[int, ...], Floats]: ...

class Diagnostics:
    samples: int
    least_samples: int
    pf: float
    cov: float
    effective_samples: float
    largest_share: float
    least_probability: float
    beyond_reach: float
    unfollowed: float
    def check_convergence(self, cov: float, most: int, /) -> tuple[bool, int, int, str]:
        """Whether it has converged, the samples to have next and in the end, and the message."""

class Question:
    def __init__(
        self,
        simulator: Simulator,
        schedule: Schedule,
        times: Floats,
        with_breaks: bool,
        step_goes_on: Sequence[bool] = ...,
        /,
    ) -> None: ...
    def fit(self, cov: float, seed: int, stream: int, threads: int, /) -> Guide: ...
    def sample(
        self, guide: Guide, series: tuple[int, int, int, int], extra: Extra, threads: int, /
    ) -> ConditionalSums:
        """`series` is the seed, the stream, the first sample and the count."""

    def own_risks(
        self, hot_spots: Sequence[int], strata: int, threads: int, /
    ) -> list[list[float]]: ...
    def diagnose(self, guide: Guide, sums: ConditionalSums, /) -> Diagnostics: ...
    def estimates(
        self, guide: Guide, sums: ConditionalSums, /
    ) -> tuple[dict[str, Any], tuple[float, float]]: ...

class Forecast:
    def __init__(
        self,
        simulator: Simulator,
        records: Schedule,
        edges: Floats,
        pods: Sequence[Pod],
        repair: Repair,
        /,
    ) -> None: ...
    def set(
        self,
        items: Sequence[Sequence[int]],
        modes: Sequence[tuple[int, Sequence[tuple[int, Sequence[int]]], bool]],
        threads: int,
        /,
    ) -> None:
        """Each mode is its initiator, its followers with what is lost before each, and `waits`."""

    def evaluate(self, plan: ArrayLike, /) -> Floats: ...

def bivariate_cdf(a: ArrayLike, b: ArrayLike, correlation: ArrayLike, /) -> Floats: ...
def trivariate_cdf(a: float, b: float, c: float, ab: float, ac: float, bc: float, /) -> float: ...
def compound(
    betas: Sequence[float],
    with_pivot: Sequence[float],
    with_others: Floats,
    other_betas: Floats,
    rare_joints: bool,
    threads: int,
    /,
) -> tuple[float, Floats]: ...
def rough_quantiles(probabilities: Floats, /) -> NDArray[np.float32]: ...
def count_union(
    correlation: ArrayLike,
    limit_states: ArrayLike,
    draws: Ints,
    components: Ints,
    depths: Floats,
    /,
) -> tuple[Floats, Floats]: ...
