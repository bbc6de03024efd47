"""Reading the cell file, with errors that point at a line."""

import hashlib
import logging
import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from cellguard.cell.model import Cell, KeyProblem
from cellguard.errors import InputError, suggest
from cellguard.files import STRAY, StrPath, file_errors, read_text, without_strays

MAX_BYTES = 1 << 20

_Key = Sequence[str | int]
_HEADER = re.compile(r"\s*(\[\[?)\s*([A-Za-z_][\w.]*)\s*\]")
_SYNTAX_HINTS = (
    (r"[\u201c\u201d\u201e\u2018\u2019]", "use straight quotes"),
    (r"[\uff01-\uff5e]", "use ordinary characters, not full-width ones"),
    (r"[\u2212\u2013]", "use a plain hyphen as the minus sign"),
    (r"=\s*-?\d+,\d+\s*$", "use a decimal point, not a comma"),
    (r"=\s*-?\.\d", "put a digit before the decimal point"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*-?[\d.]+\s*[A-Za-z]+\s*$", "write the bare number, in the cell's units"),
    (r"=\s*[A-Za-z]", "put text in quotes"),
    (r"^\s*```", "remove the lines of backticks"),
    (r"^\s*\[(robot|zone)\]", "use double brackets, as in [[robot]]"),
)
_EXPECTED = {
    "model_type": "expected a table",
    "tuple_type": "expected a list",
    "too_short": "expected at least one entry",
    "path_type": "expected a path in quotes",
}


@dataclass(frozen=True)
class CellFile:
    cell: Cell
    text: str
    sha256: str
    path: str = "CELL"


def load_cell(path: StrPath) -> Cell:
    """Read a cell file, or raise an `InputError` that names the line and the key at fault."""
    return read_cell_file(path).cell


def read_cell_file(path: StrPath) -> CellFile:
    text, guess = _decoded(path)
    try:
        cell = parse_cell(text, path)
    except InputError as error:
        if guess is None:
            raise
        problem = f"{error.problem} ({guess.problem})"
        raise InputError(problem, file=path, line=error.line, field=error.field) from None
    if guess:
        logging.getLogger(__name__).warning("Note: %s", guess)
    if cell.guard.keys is not None:
        guard = cell.guard.model_copy(update={"keys": Path(path).parent / cell.guard.keys})
        cell = cell.model_copy(update={"guard": guard})
    with file_errors(path):
        sha256 = hashlib.sha256(Path(path).read_bytes()).hexdigest()
    return CellFile(cell, text, sha256, str(path))


def parse_cell(text: str, file: StrPath = "cell file") -> Cell:
    # TOML refuses the no-break spaces of pasted text, and the wide ones of Asian keyboards.
    text = text.replace("\u00a0", " ").replace("\u3000", " ")
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(str(error), text, file) from None
    except (RecursionError, ValueError):
        raise InputError("not valid TOML: a value is too long or too deep", file=file) from None
    key: _Key
    # Checked here since `Cell` would also take its fields' own names, `robots` and `zones`.
    if key := [name for name in tables if name not in _keys(Cell)][:1]:
        problem = f"unknown key; {_suggest_key(key)}"
    else:
        try:
            return Cell.model_validate(tables)
        except ValidationError as error:
            # A misspelt key is also a missing one, and the misspelling is the one to show.
            first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
            key, problem = _explain(first)
    raise InputError(problem, file=file, line=_line_of(key, text), field=_label(key))


def _decoded(path: StrPath) -> tuple[str, InputError | None]:
    """The text, and a note if its code page is a guess that matters beyond comments."""
    text = read_text(path, limit_bytes=MAX_BYTES)
    if not STRAY.search(text):
        return text, None
    read, encoding = without_strays(text)
    for number, lines in enumerate(zip(text.split("\n"), read.split("\n"), strict=False), start=1):
        before, setting = (line.partition("#")[0] for line in lines)
        if setting != before:
            advice = f"if {setting.strip()!r:.80} looks wrong, save the file as UTF-8"
            note = f"not UTF-8, so read as {encoding}; {advice}"
            return read, InputError(note, file=path, line=number)
    return read, None


def _syntax_error(message: str, text: str, file: StrPath) -> InputError:
    place = re.search(r" \(at line (\d+), column \d+\)", message)
    problem = f"not valid TOML: {message[0].lower()}{message[1 : place and place.start()]}"
    if place is None:
        return InputError(problem, file=file)
    source = text.split("\n")[int(place[1]) - 1].partition("#")[0]
    hint = next((f"; {hint}" for sign, hint in _SYNTAX_HINTS if re.search(sign, source)), "")
    return InputError(problem + hint, file=file, line=int(place[1]))


def _explain(found: ErrorDetails) -> tuple[_Key, str]:
    key, kind = found["loc"], found["type"]
    if kind == "extra_forbidden":
        return key, f"unknown key; {_suggest_key(key)}"
    if kind == "missing":
        return key, "this key is required"
    if kind == "value_error":
        cause = found["ctx"]["error"]
        return (*key, *(cause.key if isinstance(cause, KeyProblem) else ())), str(cause)
    if kind == "tuple_type" and len(key) == 1:
        return key, f"expected tables in double brackets, as in [[{key[0]}]]"
    if kind == "too_long":
        return key, f"more than the limit of {found['ctx']['max_length']} entries"
    expected = _EXPECTED.get(kind) or found["msg"].replace("Input should be", "expected")
    return key, f"{expected.replace('a valid ', 'a ')}, got {found['input']!r:.60}"


def _suggest_key(key: _Key) -> str:
    table: type[BaseModel] = Cell
    for part in key[:-1]:
        table = _subtables(table).get(str(part), table)
    word = str(key[-1])
    homes: dict[str, type[BaseModel]] = {"": Cell, **_subtables(Cell)}
    for home, other in homes.items():
        if word in _keys(other):
            return f"it belongs {f'in the {home} table' if home else 'above the first table'}"
    return suggest(word, _keys(table))


def _keys(table: type[BaseModel]) -> dict[str, Any]:
    fields = table.model_fields.items()
    return {str(field.validation_alias or name): field.annotation for name, field in fields}


def _subtables(table: type[BaseModel]) -> dict[str, type[BaseModel]]:
    return {key: model for key, kind in _keys(table).items() for model in _models_in(kind)}


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _label(key: _Key) -> str:
    """('robot', 1, 'frame', 'origin') reads 'robot 2 frame origin'."""
    return " ".join(str(part + 1) if isinstance(part, int) else part for part in key)


def _line_of(key: _Key, text: str) -> int | None:
    """The line that sets the most of `key`. tomllib keeps no positions."""
    counts: dict[str, int] = {}
    table: list[str | int] = []
    best_line, best_depth = None, 0
    for number, line in enumerate(text.split("\n"), start=1):
        if header := _HEADER.match(line):
            name, *rest = header[2].split(".")
            if header[1] == "[[" and not rest:
                counts[name] = counts.get(name, -1) + 1
            path = table = [name, counts[name], *rest] if name in counts else [name, *rest]
        elif assignment := re.match(r"\s*[\"']?([^\s=#\"']+)[\"']?\s*=", line):
            path = [*table, *assignment[1].split(".")]
        else:
            continue
        depth = min(len(path), len(key))
        if best_depth < depth and list(key[:depth]) == path[:depth]:
            best_line, best_depth = number, depth
    return best_line
