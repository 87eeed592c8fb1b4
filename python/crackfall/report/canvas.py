"""What all figures share: their size, colours and text."""

import textwrap

from crackfall.report.summary import printable

WIDTH = 9.0
"""Of every figure, in inches."""

# Told apart with any colour vision (Okabe and Ito).
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#b3261e"
GREY = "#6b7280"
PALE = "#c3c8cf"
INK = "#1f2933"


def literal(text: str, most: int = 1000) -> str:
    """A user's text, cut to length, with nothing that Matplotlib would read as mathematics."""
    text = printable(text)
    if len(text) > most:  # Ids tend to differ at their ends.
        text = f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"
    return text.replace("$", r"\$")


def paragraph(text: str, width: int) -> str:
    return "\n".join(map(literal, textwrap.wrap(printable(text), width, max_lines=4)))
