"""Telling the user what the reader decided by itself."""

import logging

from cellguard.errors import InputError
from cellguard.files import StrPath
from cellguard.text import printable

# Unless the program sets up logging, Python prints warnings to standard error.
_log = logging.getLogger("cellsched.tables")


def note(text: str, file: StrPath, line: int | None = None) -> None:
    _log.warning("Note: %s", printable(str(InputError(text, file=file, line=line))))


def quoted(text: str) -> str:
    """A cell's text for a message, cut to a length that can be read."""
    text = text.strip()
    return repr(text[:60] + "…" * (len(text) > 60)) if text else "an empty cell"
