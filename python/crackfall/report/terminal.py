"""A result as text. Everything goes through `Text`, so that no id is read as markup."""

import io
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from crackfall.report.describe import describe
from crackfall.report.summary import Table, printable
from crackfall.result import Printable


def _text(content: str, style: str = "") -> Text:
    return Text(printable(content), style)


def _grid(table: Table) -> RichTable:
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in table.columns:
        grid.add_column(
            _text(column.header), justify="right" if column.format else "left", overflow="fold"
        )
    for row in table.formatted():
        grid.add_row(*map(_text, row))
    return grid


def show(result: Printable, console: Console, title: str = "") -> None:
    summary = describe(result)
    if title:
        console.print(_text(title, "dim"), soft_wrap=True)
    console.print(_text(summary.headline, "bold"), soft_wrap=True)
    _show_tables((table for table in summary.tables if table.leads), console)
    for note in filter(None, summary.notes):
        console.print()
        console.print(_text(note), soft_wrap=True)
    facts = RichTable.grid(padding=(0, 3))
    facts.add_column(no_wrap=True)
    facts.add_column(overflow="fold")
    for name, value in summary.facts:
        facts.add_row(_text(name), _text(value))
    console.print()
    console.print(facts)
    _show_tables((table for table in summary.tables if not table.leads), console)


def _show_tables(tables: Iterable[Table], console: Console) -> None:
    for table in tables:
        if not table.rows:
            continue
        console.print()
        console.print(_text(table.caption(), "bold"))
        console.print(_grid(table))


def as_text(result: Printable) -> str:
    buffer = io.StringIO()
    show(result, Console(file=buffer, width=100, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())
