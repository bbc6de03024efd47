"""The errors that users see."""

import difflib
import importlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike


class InputError(ValueError):
    """Bad input or usage. Commands print it as one message and exit with status 2.

    >>> print(InputError("expected a number, got 'abc'", file="job.csv", line=7, field="x"))
    job.csv, line 7, x: expected a number, got 'abc'
    """

    def __init__(
        self,
        problem: str,
        *,
        file: str | PathLike[str] | None = None,
        line: int | None = None,
        field: str | None = None,
    ) -> None:
        self.problem, self.file, self.line, self.field = problem, file, line, field
        place = ", ".join(str(part) for part in (file, line and f"line {line}", field) if part)
        super().__init__(f"{place}: {problem}" if place else problem)


@contextmanager
def blaming(file: str | PathLike[str]) -> Iterator[None]:
    """Name `file` in any `InputError` that has a field but no file."""
    try:
        yield
    except InputError as error:
        if error.file or not error.field or error.field.startswith("--"):
            raise
        raise InputError(error.problem, file=file, line=error.line, field=error.field) from None


class Refusal(Exception):
    """Sound input with the answer no. Commands print it and exit with status 1."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the near one, or else the choices.

    >>> suggest("d_e", ["name", "d_ee"])
    "did you mean 'd_ee'?"
    """
    by_folded = {name.casefold(): name for name in known}
    if near := difflib.get_close_matches(word.casefold(), by_folded, n=1):
        return f"did you mean {by_folded[near[0]]!r}?"
    names = list(by_folded.values())
    return f"expected one of {', '.join(names[:16])}{', …' if len(names) > 16 else ''}"


def require_extra(module: str, extra: str, purpose: str) -> None:
    """Say how to get an optional dependency, if it is missing."""
    try:
        importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra: in the cellguard checkout, "
            f"run pip install '.[{extra}]'"
        ) from error
