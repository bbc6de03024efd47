"""Asking for the columns that a table does not explain: by its headings, or else by its values."""

import re
import shlex
from collections.abc import Collection, Sequence

import numpy as np

from cellreplay.logs import names
from cellreplay.logs.attitude import QUATERNION
from cellreplay.logs.dates import is_date
from cellreplay.logs.headings import Group, find_groups
from cellreplay.logs.pose_sink import PoseSink
from cellsched.job import Floats
from cellsched.tables.columns import Field
from cellsched.tables.table import Table

_TIME_WORD = re.compile(r"time|stamp|clock|date|zeit|temps|\b[mun]?s(ecs?|econds)?\b")
# Headings that give no hint of what they stand over.
_BLANK_HEADING = re.compile(r"((col|column|field|var|unnamed) ?\d+)?")
_REASONS = {"z": "its frame is tilted", "rail": "it rides on a rail"}
_JOINT = re.compile(r"\b(joints?|axis|achse|[jqa] ?[1-6])")


def sample_numbers(table: Table) -> Floats:
    """The table's first whole rows, with NaN for what is no number."""
    rows = [row for row in table.sample if len(row) == table.width]
    columns = list(zip(*rows, strict=True))
    parser = table.parser()
    for cells in columns:
        parser.learn(cells)
    values = [parser.column(cells, Field(0, "")) for cells in columns]
    return np.array(values).reshape(table.width, len(rows)).T


def has_quaternion(values: Floats, position: int) -> bool:
    """Whether four columns from `position` hold unit quaternions, but for a few bad rows."""
    four = values[:, position : position + 4]
    sizes = np.hypot.reduce(four, axis=1, initial=0.0)
    return four.shape[1] == 4 and int((np.abs(sizes - 1) < 0.01).sum()) * 2 >= max(len(four), 1)


def unit_for_step(step: float) -> str:
    """The likeliest unit of a time that goes up by `step` from pose to pose."""
    return "s" if step < 1 else "ms" if step < 500 else "us" if step < 5e5 else "ns"


def ask_for_length(sink: PoseSink, robot: str, key: str) -> str:
    reason = f"found no column for {key}, which {robot} needs as {_REASONS[key]}"
    return f"{reason}; log it, and name its column with --columns {robot}.{key}=COLUMN"


def ask_for_columns(
    table: Table, sink: PoseSink, found: Collection[str], lacking: Sequence[str]
) -> str:
    """Ends with options to start from, where the table gives grounds for them."""
    problem = f"found no column for {' and '.join(lacking)}" if table.header else "has no header"
    entries, remark, units = [], "", ""
    before = table.width
    if "x" in lacking and "y" in lacking:
        groups = find_groups(table.header, sink.cell.names)
        if usable := [group for group in groups if not group.objection]:
            entries = _by_headings(usable, sink)
            remark = "\nThese columns are a position. If it is the tool's, add"
        elif why := _why_no_pose(table, groups):
            return f"{problem}: {why}. Log the position of the tool as the robot measures it"
        elif all(_BLANK_HEADING.fullmatch(" ".join(names.words(h))) for h in table.header):
            entries, units, before = _by_values(table, sink)
            remark = "\nThis is a guess from its first rows, so check it, and its units:"
    time = _likely_time(table, before) if "t" in lacking else ""
    if "t" in lacking and not time:
        problem += ". If it has no time, say how many rows it has a second with --rate HZ"
        if len(lacking) == 1:
            return f"{problem}; otherwise name the column with --columns t=COLUMN"
    if entries and "robot" not in found and (named := _robot_column(table, sink)):
        entries = [f"robot={named}", *(entry.rpartition(".")[2] for entry in entries)]
    offered = bool(entries or (time and len(lacking) == 1))
    template = ",".join(f"{key}=COLUMN" for key in lacking)
    problem += f". Say which column is which with --columns {template}" * (not offered)
    problem += f". Its first row is\n  {_first_row(table)}"
    if offered:
        mapping = shlex.quote(",".join([f"t={time}"] * bool(time) + entries))
        problem += (remark or "\nIf this column is the time, add") + f"\n  --columns {mapping}"
    return problem + units


def _first_row(table: Table) -> str:
    first = table.sample[0] if table.sample else [""] * table.width
    labels = [f" ({name[:30]})" for name in table.header] or [""] * table.width
    shown = list(zip(labels, first, strict=False))[:24]
    return "  ".join(f"{at}{label}: {_short(text)}" for at, (label, text) in enumerate(shown, 1))


def _short(text: str) -> str:
    text = text.strip()
    if re.fullmatch(r"-?\d+\.\d{5,}([eE][+-]?\d+)?", text):
        return str(round(float(text), 4))
    return text[:26] + "…" * (len(text) > 26)


def _why_no_pose(table: Table, groups: Sequence[Group]) -> str | None:
    if groups:
        group = min(groups, key=lambda group: group.objection != names.SET_POINT)
        return f"{table.header[group.columns['x'][0]][:80]!r} is {group.objection}"
    joints = [text for text in table.header if _JOINT.search(" ".join(names.words(text)))]
    return f"it has joint values, such as {joints[0][:80]!r}" if len(joints) > 2 else None


def _prefixes(sink: PoseSink) -> list[tuple[str, str]]:
    """Each robot that the table may hold, and what stands before its keys in a mapping."""
    robots = [sink.robot] if sink.robot else sink.cell.names
    return [(robot, f"{robot}." * (len(robots) > 1 or not sink.alone)) for robot in robots]


def _by_headings(groups: list[Group], sink: PoseSink) -> list[str]:
    entries = []
    for robot, prefix in _prefixes(sink):
        if own := [g for g in groups if g.robot == robot] or [g for g in groups if not g.robot]:
            groups.remove(group := max(own, key=lambda group: group.certain))
            keys = [*sink.lengths[robot], *QUATERNION * bool(sink.cell.robot(robot).tool)]
            entries += [
                f"{prefix}{k}={group.columns[k][0] + 1}" for k in keys if k in group.columns
            ]
    return entries


def _by_values(table: Table, sink: PoseSink) -> tuple[list[str], str, int]:
    """Entries, their unit and the first column that they take, if the shape of the rows is telling.

    It is if each x, y and z has a quaternion after it, or if there is no room for anything else.
    """
    values = sample_numbers(table)
    numeric = [at for at in range(table.width) if np.isfinite(values[:, at]).any()]
    starts: list[int] = []
    for at in numeric:
        if has_quaternion(values, at + 3) and (not starts or at >= starts[-1] + 7):
            starts.append(at)
    if any(has_quaternion(values, at + 4) for at in starts):
        return [], "", table.width  # Its parts are mostly 0, so it is not clear where it begins.
    if not starts and (time := _likely_time(table, table.width)):
        last = int(re.findall(r"\d+", time)[-1])
        rest = [at for at in numeric if at >= last]
        starts = rest[:1] * (len(rest) in (2, 3))
    if not starts:
        return [], "", table.width
    entries = [
        f"{prefix}{key}={at + 1 + 'xyz'.index(key)}"
        for (robot, prefix), at in zip(_prefixes(sink), starts, strict=False)
        for key in sink.lengths[robot]
        if key != "rail" and at + "xyz".index(key) < table.width
    ]
    in_mm = (np.abs(values[:, starts[0] : starts[0] + 2]) > 50).any() and not sink.options.units
    return entries, " --units mm" * bool(in_mm), starts[0]


def _robot_column(table: Table, sink: PoseSink) -> int | None:
    first = table.sample[0] if table.sample and not sink.robot else ()
    return next((at for at, text in enumerate(first, 1) if text.strip() in sink.cell.names), None)


def _likely_time(table: Table, before: int) -> str:
    """The first column that keeps rising, other than a count of rows, as `--columns` writes it."""
    values = sample_numbers(table)
    texts = [" ".join(names.words(heading)) for heading in table.header]
    if all(map(_BLANK_HEADING.fullmatch, texts)):
        candidates = list(range(min(before, 3)))
    else:
        candidates = [at for at, text in enumerate(texts) if _TIME_WORD.search(text)]
    for at in candidates if len(values) > 1 else ():
        if is_date("".join(table.sample[0][at : at + 1])):
            return str(at + 1)
        steps = np.diff(values[:, at])
        if at + 1 < min(before, table.width) and (unit := _fraction_unit(values[:, at : at + 2])):
            return f"{at + 1}+{at + 2}{unit}"
        if (steps >= 0).all() and steps.any() and not (steps == 1).all():
            return str(at + 1) if table.header else f"{at + 1}:{unit_for_step(steps.mean())}"
    return ""


def _fraction_unit(pair: Floats) -> str | None:
    """For whole seconds beside a part of one that begins again with each, that part's unit."""
    (whole, part), (ticks, steps) = pair.T, np.diff(pair.T)
    counts = (pair == np.round(pair)).all() and (pair >= 0).all() and part.max() < 1e9
    if not (counts and (ticks >= 0).all() and (ticks == 0).any() and (steps[ticks == 0] > 0).all()):
        return None
    if not (steps[ticks > 0] < 0).all() or not (ticks.any() or whole[0] > 1e9):
        return None
    return ":ns" if part.max() >= 1e6 else ":us" if part.max() >= 1e3 else ":ms"
