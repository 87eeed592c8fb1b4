"""Opens an xlsx workbook, and finds the sheet that holds a table."""

import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import openpyxl

from crackfall.errors import InputError, suggestion
from crackfall.model.limits import MAX_PACKING_RATIO, MAX_UNPACKED_BYTES
from crackfall.model.tables.grid import MOST_TITLE_ROWS, Grid, Row, trimmed
from crackfall.model.tables.headers import Layout
from crackfall.model.tables.sheet import Sheet


def read_sheet(content: bytes, source: str, wanted: str | None, layout: Layout) -> Grid:
    def has_header(sheet: Sheet) -> bool:
        return any(layout.is_header(Row(0, row)) for row in islice(sheet.rows(), MOST_TITLE_ROWS))

    with opened_workbook(content, source, MAX_UNPACKED_BYTES) as book:
        if wanted is not None:
            return book.named(wanted).grid()
        for sheet in book.visible:
            if _folded(sheet.title) == layout.name:
                return sheet.grid()
        return book.only(has_header, f"the columns {layout.needs}", layout.name).grid()


@contextmanager
def opened_workbook(content: bytes, source: str, most_bytes: int) -> Iterator["Workbook"]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # Of parts that it passes over.
            yield Workbook(content, source, most_bytes)
    except (InputError, Warning):
        raise
    except Exception as error:  # A damaged file can fail anywhere in zipfile or openpyxl.
        reason = f"{type(error).__name__}: {error}"[:200]
        raise InputError(f"{source}: is not a readable xlsx workbook ({reason})") from None


class Workbook:
    def __init__(self, content: bytes, source: str, most_bytes: int) -> None:
        self._source = source
        archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked = sum(part.file_size for part in archive.infolist())
        if unpacked > min(most_bytes, max(MAX_PACKING_RATIO * len(content), 2**22)):
            raise InputError(
                f"{source}: unpacks to {unpacked // 2**20} MiB: the limit is "
                f"{most_bytes // 2**20} MiB, and {MAX_PACKING_RATIO} times the file's size"
            )
        book: Any = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, keep_links=False, rich_text=True
        )
        settings = (archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml"))
        is_stale = any(re.search(rb"fullCalcOnLoad=.(1|true)", xml) for xml in settings)
        self._sheets = [Sheet(sheet, archive, source, is_stale) for sheet in book.worksheets]
        self.visible = [sheet for sheet in self._sheets if sheet.is_visible]

    def named(self, wanted: str) -> Sheet:
        for sheet in self._sheets:
            if _folded(sheet.title) == _folded(wanted):
                if not sheet.is_visible:
                    doubt = "is hidden, and is read because the model names it"
                    warnings.warn(f"{sheet.source}: {doubt}", stacklevel=1)
                return sheet
        hint = suggestion(wanted, (sheet.title for sheet in self._sheets))
        raise InputError(f"{self._source}: has no sheet {wanted!r}. {hint}")

    def only(self, fits: Callable[[Sheet], bool], needs: str, key: str | None = None) -> Sheet:
        """The one visible sheet that fits. `needs` says what it must have, and `key` for what."""
        if len(self._sheets) == len(self.visible) == 1:
            return self.visible[0]
        fitting = list(filter(fits, self.visible))
        hidden = [s for s in self._sheets if not (fitting or s.is_visible) and fits(s)]
        if hidden:
            rule = f"is hidden, and no visible sheet has {needs}: show it, or name it as sheet"
            raise InputError(f'{hidden[0].source}: {rule} = "{hidden[0].title}"')
        if len(fitting) != 1:
            titles = ", ".join(repr(sheet.title) for sheet in fitting or self.visible)
            count = (
                f"no sheet named {key!r}, and {len(fitting)}" if key else f"{len(fitting)} sheets"
            )
            raise InputError(
                f"{self._source}: has {count} with {needs}. Name one of {titles}, as in "
                f'{key or "measured"} = {{ file = "...", sheet = "..." }}'
            )
        return fitting[0]


def _folded(title: str) -> str:
    return unicodedata.normalize("NFC", trimmed(title)).casefold()
