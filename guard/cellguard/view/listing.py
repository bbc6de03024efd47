"""A table for any width, in which no number is cut and no two names read alike."""

from collections.abc import Collection, Iterator, Sequence

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions
from rich.text import Text

_GAP = "  "
_JOIN = " – "
_SHORTEST_NAME = 8


def position(value: float | None, units: str) -> str:
    """To a fixed number of decimals, so that a column of them lines up."""
    return "" if value is None else f"{value:z.{1 if units == 'mm' else 3}f}"


def shortened(names: Collection[str], most: int) -> dict[str, str]:
    """Names of at most `most` characters, or as few more as it takes to tell them apart.

    >>> list(shortened(["IRB6700_Station1_L", "IRB6700_Station1_R", "ur"], 8).values())
    ['IRB…n1_L', 'IRB…n1_R', 'ur']
    >>> list(shortened(["Station_left_drill", "Station_right_drill"], 8).values())
    ['…ft_drill', '…ht_drill']
    """
    for size in range(most, max(map(len, names), default=0)):
        heads = sorted(range(size), key=lambda head: abs(head - (size - 1) // 2))
        for head in heads:
            short = {name: _elided(name, head, size - head - 1) for name in names}
            if len(set(short.values())) == len(short):
                return short
    return {name: name for name in names}


def _elided(name: str, head: int, tail: int) -> str:
    return name if len(name) <= head + 1 + tail else f"{name[:head]}…{name[len(name) - tail :]}"


class Listing:
    """Each row is about one or two robots. `among` are the other names that a reader knows of."""

    def __init__(self, *headers: str, among: Collection[str] = ()) -> None:
        self._headers, self._names = headers, set(among)
        self._rows: list[tuple[Sequence[str], list[Text]]] = []

    def add(self, names: Sequence[str], *cells: str | Text) -> None:
        texts = [Text(cell) if isinstance(cell, str) else cell for cell in cells]
        self._rows.append((names, texts + [Text()] * (len(self._headers) - 1 - len(texts))))
        self._names.update(names)

    def width(self, name_size: int | None = None) -> int:
        """What it takes with names that are whole, or shortened to that size."""
        return sum(self._widths(self._labels(name_size))) + len(_GAP) * (len(self._headers) - 1)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        longest = min(max(map(len, self._names), default=0), options.max_width)
        for size in [*range(longest, _SHORTEST_NAME, -1), _SHORTEST_NAME]:
            if self.width(size) <= options.max_width:
                return self._columns(self._labels(size))
        return self._sentences()

    def _labels(self, name_size: int | None) -> list[str]:
        short = shortened(self._names, name_size) if name_size else {}
        return [_JOIN.join(short.get(name, name) for name in names) for names, _ in self._rows]

    def _widths(self, labels: list[str]) -> list[int]:
        rows = [[label, *map(str, row[1])] for label, row in zip(labels, self._rows, strict=True)]
        return [
            max(cell_len(line) for text in column for line in text.split("\n"))
            for column in zip(self._headers, *rows, strict=True)
        ]

    def _columns(self, labels: list[str]) -> Iterator[Text]:
        stacks = [header.split("\n")[::-1] for header in self._headers]
        rows = [
            [Text("".join(stack[level : level + 1]), "dim") for stack in stacks]
            for level in reversed(range(max(map(len, stacks))))
        ]
        rows += [[Text(label), *row[1]] for label, row in zip(labels, self._rows, strict=True)]
        first, *others = self._widths(labels)
        for label, *cells in rows:
            line = label + " " * (first - label.cell_len)
            for cell, width in zip(cells, others, strict=True):
                line += Text(_GAP + " " * (width - cell.cell_len)) + cell
            line.rstrip()
            yield line

    def _sentences(self) -> Iterator[Text]:
        """Where columns do not fit, a row is words that wrap."""
        headers = [header.replace("\n", " ") for header in self._headers[1:]]
        for names, cells in self._rows:
            line = Text.assemble((_JOIN.join(names), "bold"))
            for header, cell in zip(headers, cells, strict=True):
                line += Text.assemble(_GAP, (header, "dim"), " ", cell) if cell else ""
            yield line
