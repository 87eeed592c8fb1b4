"""The tables that several kinds of result share, and the round times that curves are read at."""

import math
from typing import Protocol

import numpy as np

from crackfall.probability.index import beta_of
from crackfall.report import wording
from crackfall.report.summary import Cell, Column, Table, format_cell, probability
from crackfall.result import Result
from crackfall.runtime.arrays import Floats

TOO_RARE = "too rare to estimate"
COV = Column("Sampling error (c.o.v.)", ".1%")
LIMITS = Column("Lower 95% limit", ".2e", "0"), Column("Upper 95% limit", ".2e", "-")

_MOST_YEARS = 12  # With more, only round ones and those that matter are printed.
_SHARES = Column("Breaks first", ".1%"), Column("Breaks at any step", ".1%")
_SHARES_KEY = "0.0% means that the run did not find it, not that it cannot happen."


def pf_column(header: str, form: str = ".2e") -> Column:
    return Column(header, form, TOO_RARE, with_beta=True)


def time_column(unit: str | None) -> Column:
    return Column(f"Time ({unit})", "time")


def round_times(start: float, end: float, most: int) -> list[float]:
    """About so many, in steps of 1, 2 or 5 times a power of ten, after `start` and up to `end`."""
    if not start < end:
        return []
    decade = 10.0 ** math.floor(math.log10((end - start) / most))
    step = next(decade * n for n in (1, 2, 5, 10, 20) if decade * n * most >= end - start)
    first, last = (math.floor(round(time / step, 9)) for time in (start, end))
    return [float(f"{step * count:.12g}") for count in range(first + 1, last + 1)]


def round_log_times(start: float, end: float, most: int) -> list[float]:
    """Likewise over several decades: 1, 2, 5, 10, 20 and so on. The latest are kept."""
    decades = range(math.floor(math.log10(start)), math.floor(math.log10(end)) + 1)
    for rungs in (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1,):
        times = [t for d in decades for n in rungs if start <= (t := float(f"{n}e{d}")) <= end]
        if len(times) <= most:
            break
    return times[-most:]


def _split_table(result: Result, whole: float, when: str) -> Table:
    causes = ("Fatigue alone", "A storm on the intact structure", "A storm on a damaged structure")
    parts = zip(causes, vars(result.split).values(), strict=True) if result.split else ()
    return Table(
        "split",
        f"What brings the collapse {when}",
        [Column("Cause"), pf_column("Probability"), Column("Share", ".1%")],
        [[cause, part, part / whole] for cause, part in parts],
    )


def risk_tables(
    result: Result,
    *,
    whole: float | None = None,
    shares_of: str = "the collapses",
    start: float | None = None,
    shown: int = 5,
) -> list[Table]:
    """The sequences, causes, members and hot spots, with their shares of `whole`, or else of pf."""
    if not (whole := result.pf if whole is None else whole) > 0:
        return []
    when = wording.period(result, start)
    sequences = Table(
        "sequences",
        f"Sequences of breaks that end in collapse {when}",
        [Column("Sequence"), pf_column("Probability"), COV, Column(f"Share of {shares_of}", ".1%")],
        [
            [wording.sequence_text(s), s.probability, s.cov, s.probability / whole]
            for s in result.sequences
        ],
        shown,
        key=wording.ranking_note(result),
    )
    members = Table(
        "members",
        f"Share of {shares_of} in which each member breaks",
        [Column("Member"), *_SHARES],
        [[m.member, m.starts / whole, m.takes_part / whole] for m in result.member_risks],
        min(2 * shown, 10, sum(m.takes_part > 0 for m in result.member_risks)),
        key=_SHARES_KEY,
    )
    hot_spots = Table(
        "hot-spots",
        f"Share of {shares_of} in which a crack breaks each hot spot",
        [Column("Hot spot"), Column("Member"), *_SHARES],
        [
            [h.hot_spot, h.member, h.starts / whole, h.takes_part / whole]
            for h in result.hot_spot_risks
        ],
        min(shown, sum(h.takes_part > 0 for h in result.hot_spot_risks)),
    )
    split = _split_table(result, whole, when)
    return [table for table in (sequences, split, members, hot_spots) if table.rows]


class Annual(Protocol):
    @property
    def time_unit(self) -> str | None: ...
    @property
    def years(self) -> Floats: ...
    @property
    def annual_pfs(self) -> Floats: ...
    @property
    def annual_intervals(self) -> Floats: ...


def year_name(result: Annual, index: int) -> str:
    """Such as "year 61", which ends at an age of 61."""
    return f"{result.time_unit} {format_cell(result.years[index], 'time')}"


def _year_risk(result: Annual, index: int) -> str:
    low, high = result.annual_intervals[index]
    pf = result.annual_pfs[index]
    return wording.estimate(pf, (low, high)) if low else wording.upper_limit(high)


def worst_year(result: Annual) -> str:
    """A sentence, if any year is known. A year with too few samples may hide a larger pf."""
    if not np.nan_to_num(result.annual_pfs).any():
        return ""
    unit, (lows, highs) = result.time_unit, result.annual_intervals.T
    worst = int(np.nanargmax(result.annual_pfs))
    if not lows[worst]:
        return f"In every {unit}, pf is {wording.upper_limit(np.nanmax(highs))}."
    hidden = highs[lows == 0].max(initial=0)
    doubt = f" Where samples were too few, pf is only known to be {wording.upper_limit(hidden)}."
    return (
        f"The worst is {year_name(result, worst)}, with a pf of "
        f"{_year_risk(result, worst)}.{doubt * bool(hidden > highs[worst])}"
    )


def years_table(result: Annual, limit: float | None, *, leads: bool = False) -> Table:
    rows: list[list[Cell]] = []
    printed: list[list[Cell]] = []
    columns = result.years, result.annual_pfs, *result.annual_intervals.reshape(-1, 2).T
    # While the upper limit is 0, a record says that it stood through the year.
    values = np.column_stack(columns)[np.logical_or.accumulate(columns[-1] != 0)]
    for year, pf, low, high in values.tolist():
        verdict = [_verdict(pf, low, high, limit)] if limit is not None else []
        known = (beta_of(pf), pf) if low else (None, None if high else pf)
        rows.append([year, *known, low, high, *verdict])
        bounded = f"above {beta_of(high):.2f}", f"below {probability(high)}"
        printed.append([year, *(bounded if low == 0 < high < 1 else known), low, high, *verdict])
    unit, chosen = str(result.time_unit), _years_to_print(values[:, 0], values[:, 1], limit)
    target = [] if limit is None else [Column(f"Target, β ≥ {beta_of(limit):.2f}")]
    key = [f"{len(chosen)} of {len(rows):,} rows, among them the worst."] * (
        len(chosen) < len(rows)
    )
    if any("certain" in str(rows[index][-1]) for index in chosen):
        key.append("Not for certain: the 95% interval includes the target.")
    return Table(
        "years",
        f"Probability of collapse in one {unit}, given that the structure stands at its start",
        [
            Column(f"End of {unit}", "time"),
            Column("β", ".2f"),
            Column("pf", ".2e", "0"),
            *LIMITS,
            *target,
        ],
        rows,
        excerpt=[printed[index] for index in chosen],
        key=" ".join(key),
        leads=leads,
    )


def _verdict(pf: float, low: float, high: float, limit: float) -> str:
    if math.isnan(pf):
        return "not known"
    return ("missed" if pf > limit else "met") + ", but not for certain" * (low <= limit < high)


def _years_to_print(years: Floats, pfs: Floats, limit: float | None) -> list[int]:
    """The round ones, the first, the last, the worst, and those on each side of the first miss."""
    if len(years) <= _MOST_YEARS:
        return list(range(len(years)))
    chosen = {0, len(years) - 1, int(np.nan_to_num(pfs).argmax())}
    chosen.update(np.flatnonzero(np.isin(years, round_times(years[0], years[-1], 10))).tolist())
    for miss in np.flatnonzero(pfs > (limit or 1))[:1].tolist():
        chosen |= {max(miss - 1, 0), miss}
    return sorted(chosen)
