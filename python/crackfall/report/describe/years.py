"""The table of each year's risk."""

from typing import Protocol

import numpy as np

from crackfall.probability.index import beta_of
from crackfall.report.summary import Cell, Column, Table
from crackfall.runtime.arrays import Floats


class Annual(Protocol):
    @property
    def time_unit(self) -> str | None: ...
    @property
    def years(self) -> Floats: ...
    @property
    def annual_pfs(self) -> Floats: ...
    @property
    def annual_intervals(self) -> Floats: ...


def years_table(result: Annual, limit: float | None) -> Table:
    rows: list[list[Cell]] = []
    columns = result.years, result.annual_pfs, *result.annual_intervals.reshape(-1, 2).T
    for year, pf, low, high in np.column_stack(columns).tolist():
        if not high and not rows:  # A record says that it stood through the year.
            continue
        row: list[Cell] = [
            year,
            beta_of(pf) if low else None,
            pf if low or not high else None,
            low,
            high,
        ]
        if limit is not None:
            near = ", within the sampling error" * (low <= limit < high)
            row.append(("missed" if pf > limit else "met") + near)
        rows.append(row)
    return Table(
        "years",
        f"Collapse in each {result.time_unit}, given that it stood at its start",
        [
            Column(f"End of {result.time_unit}", "g"),
            Column("β", ".2f"),
            Column("pf", ".2e", "0"),
            Column("95% from", ".2e", "0"),
            Column("95% to", ".2e", "0"),
            *[Column("Target")] * (limit is not None),
        ],
        rows,
        shown=25,
        is_curve=True,
    )
