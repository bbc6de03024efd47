"""Refusing bad output paths before long work starts."""

from collections.abc import Iterable
from pathlib import Path

from cellguard.errors import InputError
from cellguard.files import file_errors, refuse_overwrite


def check_outputs(outputs: Iterable[str | None], inputs: Iterable[str | None]) -> None:
    sources, seen = list(inputs), set()
    for output in outputs:
        if output is not None:
            refuse_overwrite(output, *sources)
            with file_errors(output):
                path = Path(output).resolve()
                if path.is_dir() or not path.parent.is_dir():
                    raise InputError("expected a file in a directory that exists", file=output)
            if path in seen:
                raise InputError("two outputs name the same file", file=output)
            seen.add(path)
