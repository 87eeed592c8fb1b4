"""The few things that Windows does differently: encodings, pipes and the quoting of commands."""

import errno
import os
import shlex
import subprocess
import sys
from collections.abc import Sequence

IS_WINDOWS = sys.platform == "win32"


def output_encoding() -> str | None:
    """The encoding for the standard streams, or None to keep theirs.

    Windows writes redirected output in a code page such as cp1252, which has no β.
    """
    return "utf-8" if IS_WINDOWS and not os.environ.get("PYTHONIOENCODING") else None


def is_closed_pipe(error: OSError) -> bool:
    """Windows calls a write to a pipe without a reader an invalid argument."""
    return isinstance(error, BrokenPipeError) or (IS_WINDOWS and error.errno == errno.EINVAL)


def command_line(arguments: Sequence[str]) -> str:
    """The arguments, quoted for this system's shell."""
    return subprocess.list2cmdline(arguments) if IS_WINDOWS else shlex.join(arguments)
