"""A result as text. Everything goes through `Text`, so that no id is read as markup."""

import io
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from crackfall.report.kinds import describe
from crackfall.report.summary import Facts, Summary, Table, printable
from crackfall.result import Printable

_NUMBERS_WIDTH = 15  # A longer header over numbers is wrapped, to leave room for names.


def _text(content: str, style: str = "") -> Text:
    return Text(printable(content), style)


def _grid(table: Table) -> RichTable:
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    columns, rows = table.printed()
    for column, cells in zip(columns, zip(*rows, strict=True), strict=True):
        header = _text(column.header)
        if column.format:
            widest = max(_NUMBERS_WIDTH, *map(len, (*cells, *column.header.split())))
            grid.add_column(header, justify="right", overflow="fold", max_width=widest)
        else:
            grid.add_column(header, overflow="fold")
    for row in rows:
        grid.add_row(*map(_text, row))
    return grid


def show(summary: Summary, console: Console, title: str = "") -> None:
    def say(text: str, style: str = "") -> None:
        if text:
            console.print(_text(text, style), soft_wrap=True)

    say(title, "dim")
    say(summary.headline, "bold red" if summary.is_doubtful else "bold")
    say(summary.support)
    warnings = [f"{summary.warning_label}: {warning}" for warning in summary.warnings]
    _show_paragraphs(warnings, console)
    _show_tables(summary.printed_tables(leading=True), console)
    _show_facts(summary.facts, console)
    _show_paragraphs(summary.notes, console)
    _show_tables(summary.printed_tables(leading=False), console)
    _show_facts(summary.run, console)


def _show_paragraphs(paragraphs: Iterable[str], console: Console) -> None:
    for paragraph in paragraphs:
        console.print()
        console.print(_text(paragraph), soft_wrap=True)


def _show_facts(facts: Facts, console: Console) -> None:
    if not facts:
        return
    grid = RichTable.grid(padding=(0, 3))
    grid.add_column(overflow="fold")
    grid.add_column(overflow="fold")
    for name, value in facts:
        grid.add_row(_text(name), _text(value))
    console.print()
    console.print(grid)


def _show_tables(tables: Iterable[Table], console: Console) -> None:
    for table in tables:
        console.print()
        console.print(_text(table.caption(), "bold"))
        console.print(_grid(table))
        if table.key:
            console.print(_text(table.key, "dim"))


def as_text(result: Printable) -> str:
    buffer = io.StringIO()
    show(describe(result), Console(file=buffer, width=100, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())
