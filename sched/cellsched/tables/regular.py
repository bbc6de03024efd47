"""The quick way through a block of text whose rows are all regular: numpy's own reader."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellsched.job import Floats


class Parsed(Sequence[str]):
    """Cells that are plain numbers if `mark` is the decimal mark. Their text is loaded on need."""

    def __init__(self, values: Floats, mark: str, texts: Callable[[], list[str]]) -> None:
        self.values, self.mark, self._load = values, mark, texts

    @cached_property
    def _texts(self) -> list[str]:
        return self._load()

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> Any:
        return self._texts[index]

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)


def regular_columns(
    text: str, delimiter: str, width: int, numeric: Mapping[int, bool]
) -> dict[int, Sequence[str]] | None:
    """The wanted columns, by position, or None unless every line is one row of `width` cells."""
    if '"' in text and _has_stray_quote(text, delimiter):
        return None
    load = partial(_load, delimiter=delimiter, width=width)

    def texts(position: int) -> list[str]:
        return list(load(text, {position: False})[f"f{position}"])

    mark = "," if delimiter != "," and "," in text and "." not in text else "."
    for kinds in (numeric, dict.fromkeys(numeric, False)):
        swapped = mark == "," and kinds is numeric
        try:
            rows = load(text.replace(",", ".") if swapped else text, kinds)
        except ValueError:
            continue
        columns: dict[int, Sequence[str]] = {}
        for position, is_numeric in kinds.items():
            own = rows[f"f{position}"]
            if is_numeric:
                columns[position] = Parsed(own, mark, partial(texts, position))
            else:
                columns[position] = [c.replace(".", ",") for c in own] if swapped else own.tolist()
        return columns
    return None


def _has_stray_quote(text: str, delimiter: str) -> bool:
    inner = f'[^"\\n{re.escape(delimiter)}]'
    padded = delimiter != " " and ' "' in text
    return padded or re.search(f'"(?<={inner}")(?={inner})', text) is not None


def _load(text: str, numeric: Mapping[int, bool], delimiter: str, width: int) -> NDArray[Any]:
    lines = text.split("\n")
    lines[-1] = lines[0]  # A quote that is left open takes this in, which the count then shows.
    kinds = [{True: "f8", False: "O", None: "U1"}[numeric.get(at)] for at in range(width)]
    dtype = np.dtype([("", kind) for kind in kinds])
    rows = np.loadtxt(
        lines, dtype, comments=None, delimiter=delimiter.strip(" ") or None, quotechar='"', ndmin=1
    )
    if len(rows) != len(lines):
        raise ValueError("a line is not a row")
    return rows[:-1]
