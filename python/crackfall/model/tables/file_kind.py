"""Tells a workbook from a text file by its first bytes, whatever its name says."""

from crackfall.errors import InputError

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
SIGNATURE_BYTES = 4


def is_workbook(start: bytes, source: str, sheet: str | None, encoding: str | None) -> bool:
    """Refuses an xls workbook, and an option that is for the other kind of file."""
    if start.startswith(_OLD_OFFICE):
        rule = "is an xls workbook, or has a password: save it as xlsx without one, or as CSV"
        raise InputError(f"{source}: {rule}")
    is_zip = start.startswith(_ZIP)
    if is_zip and encoding is not None:
        raise InputError(f"{source}: is a workbook, which takes no encoding")
    if not is_zip and sheet is not None:
        raise InputError(f"{source}: is not an xlsx workbook, so it has no sheet {sheet!r}")
    return is_zip
