"""Reading recordings: everything that is readable, and word of all that is not."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from cellguard.errors import InputError
from cellguard.files import StrPath, file_errors
from cellguard.monitor.exclusion import Place
from cellguard.recording.blocks import (
    MARK,
    READABLE_VERSIONS,
    SUFFIX,
    VERSION,
    Header,
    Unreadable,
    read_blocks,
    state_after,
)
from cellguard.recording.folder import OWN_NAME

_SNIFF_BYTES = 1 << 16
_LATEST_S = 1e12
_PLACES = TypeAdapter(dict[str, Place])


@dataclass(frozen=True)
class Batch:
    """Consecutive records: inputs for `monitor.inputs.apply`, and ["event", t, topic, body].

    `first` counts the run's records before these. `state` is what the guard's state then was:
    startup, stop, run or recover. `excluded` and `cell`, the cell file's text, were then in force;
    `cell` is None if the header of its file is damaged.
    """

    first: int
    state: str
    records: list[list[Any]]
    excluded: dict[str, Place] = field(default_factory=dict)
    cell: str | None = None
    cell_sha256: str | None = None

    def from_first_input(self) -> "Batch | None":
        """What is left without the events at the head, for when their input was lost."""
        state = self.state
        for index, record in enumerate(self.records):
            if record[0] != "event":
                return replace(
                    self, first=self.first + index, state=state, records=self.records[index:]
                )
            state = state_after(state, record[2], record[3])
        return None


@dataclass(frozen=True)
class Loss:
    """Something that is missing or unreadable at this point of a run.

    It is a `hole` unless it only says that the files begin or end before the run does.
    """

    file: Path
    detail: str
    hole: bool = True

    def __str__(self) -> str:
        return f"{self.file.name}: {self.detail}"


@dataclass
class Run:
    """The files of one life of a guard, by part. `header` is the earliest that can be read."""

    name: str
    header: Header | None = None
    parts: dict[int, Path] = field(default_factory=dict)

    def read(self) -> Iterator[Batch | Loss]:
        """The run in order, a block at a time."""
        expected, ending = 0, None
        for _, path in sorted(self.parts.items()):
            ending, header = None, _header(path)
            for block in _blocks(path):
                if isinstance(block, Unreadable):
                    yield Loss(path, f"bytes {block.start:,} to {block.end:,} are damaged or cut")
                elif block["kind"] == "end":
                    ending = block
                elif block["kind"] in ("records", "gap"):
                    first, count, content = _content(block, path, header)
                    if first < expected:
                        yield Loss(path, f"{_records_are(count)} out of order and left out")
                        continue
                    if first > expected:
                        where = "here" if expected else "at the start of the run"
                        detail = f"{_records_are(first - expected)} missing {where}"
                        yield Loss(path, detail, hole=expected > 0)
                    yield content
                    expected = first + count
        if ending is None:
            causes = "the guard was killed or still runs, the disk was full, or the file was cut"
            yield Loss(path, f"it has no closing block: {causes}", hole=False)
        elif ending.get("continued"):
            yield Loss(path, "the run goes on in a file that was not given", hole=False)


def is_recording(path: StrPath) -> bool:
    """Whether a file is a recording, by its content, or a directory holds any."""
    path = Path(path)
    with file_errors(path):
        if path.is_dir():
            return any(path.glob(f"*{SUFFIX}"))
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return path.suffix == SUFFIX or MARK in file.read(_SNIFF_BYTES)


def find_runs(paths: Iterable[StrPath]) -> list[Run]:
    """Sort files, and the recordings in directories, into runs, the oldest first."""
    runs: dict[str, Run] = {}
    for given in map(Path, paths):
        for path in sorted(given.glob(f"*{SUFFIX}")) if given.is_dir() else [given]:
            header = _header(path)
            if header:
                name, part = header.run, header.part
            elif named := OWN_NAME.fullmatch(path.name):
                name, part = named["run"], int(named["part"])
            else:
                name, part = str(path), 1
            run = runs.setdefault(name, Run(name))
            if header and (run.header is None or header.part < run.header.part):
                run.header = header
            # Of two copies, one may have been taken while the file still grew.
            with file_errors(path):
                run.parts[part] = max(run.parts.get(part, path), path, key=_size)
    return sorted(
        runs.values(), key=lambda run: (run.name[:16], run.header.unix_time if run.header else 0)
    )


def _records_are(count: int) -> str:
    return "1 record is" if count == 1 else f"{count:,} records are"


def _size(path: Path) -> int:
    return path.stat().st_size


def _blocks(path: Path) -> Iterator[dict[str, Any] | Unreadable]:
    with file_errors(path), path.open("rb") as file:
        yield from read_blocks(file)


def _header(path: Path) -> Header | None:
    block = next(_blocks(path), None)
    if not isinstance(block, dict) or block["kind"] != "header":
        return None
    if block.get("version") not in READABLE_VERSIONS:
        raise InputError(
            f"a recording of version {block.get('version')!r:.20}, and this cellguard reads "
            f"up to version {VERSION}; use a newer cellguard",
            file=path,
        )
    return Header(*_typed(block, path, **{key.name: key.type for key in fields(Header)}))


def _content(
    block: dict[str, Any], path: Path, header: Header | None
) -> tuple[int, int, Batch | Loss]:
    """The number of a block's first record, how many it stands for, and what it holds."""
    if block["kind"] == "gap":
        first, count, reason = _typed(block, path, first=int, count=int, reason=str)
        return first, count, Loss(path, f"{_records_are(count)} lost: {reason}")
    first, state, records = _typed(block, path, first=int, state=str, records=list)
    cell = (header.cell, header.cell_sha256) if header else (None, None)
    batch = Batch(first, state, records, _excluded(block, path), *cell)
    try:
        for record in batch.records:
            if not -_LATEST_S < record[1] < _LATEST_S or (
                record[0] == "event" and list(map(type, record[2:])) != [str, dict]
            ):
                raise TypeError
    except (TypeError, LookupError):
        problem = f"expected an input or an event, got {record!r:.60}"
        raise InputError(problem, file=path, field="records") from None
    return batch.first, len(batch.records), batch


def _excluded(block: dict[str, Any], path: Path) -> dict[str, Place]:
    try:
        return _PLACES.validate_python(block.get("excluded", {}))
    except ValidationError:
        raise InputError("expected a place for each robot", file=path, field="excluded") from None


def _typed(block: dict[str, Any], path: Path, **types: Any) -> list[Any]:
    for key, kind in types.items():
        if not isinstance(block.get(key), kind):
            problem = f"expected {kind.__name__} in a {block['kind']} block"
            raise InputError(problem, file=path, field=key)
    return [block[key] for key in types]
