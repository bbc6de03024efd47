"""Recordings and pose logs made on a clock of the test's own."""

import json

from cellguard.cell.cellfile import CellFile, parse_cell
from cellguard.monitor import Monitor
from cellguard.monitor.inputs import apply
from cellguard.recording import Batch, Header, Loss, find_runs
from cellguard.recording.folder import Folder
from cellguard.recording.writer import Writer
from cellguard.transport.wire import encode
from cellsched.tables import write_pose_log
from tests.support.cli import cellguard


def cell_text(names="ab", *, alpha=1.0, guard="", robot="", units="m", tail=""):
    """Robots that must stay `alpha` apart. `guard` and `robot` are more lines for those tables."""
    robots = "".join(f'[[robot]]\nname = "{name}"\nd_ee = 1.0\n{robot}\n' for name in names)
    return f'units = "{units}"\nalpha = {alpha}\n[guard]\n{guard}\n{robots}{tail}'


def save(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def pose_log(folder, rows, name="log.csv"):
    """`rows` are (t, robot, x, y) or (t, robot, x, y, yaw)."""
    write_pose_log(folder / name, ((*row, None)[:5] for row in rows), with_yaw=True)
    return folder / name


def sampled(seconds, rate_hz=20, since=0.0, **paths):
    """Rows for robots that are at a fixed (x, y), or at path(t) unless that is None."""
    for tick in range(round(since * rate_hz), round(seconds * rate_hz) + 1):
        for robot, path in paths.items():
            if place := path(tick / rate_hz) if callable(path) else path:
                yield (tick / rate_hz, robot, *place)


def replay_json(*arguments):
    done = cellguard("replay", *arguments, "--json")
    assert done.exit_code in (0, 1), done.stderr
    result = json.loads(done.stdout)
    assert result["ok"] == (done.exit_code == 0) == (not result["violations"])
    return result


def spans(findings):
    return [(each.kind, round(each.start_s, 4), round(each.end_s, 4)) for each in findings]


def read_all(*paths):
    """The records and the losses of the one run in `paths`."""
    (run,) = find_runs(paths)
    pieces = list(run.read())
    records = [record for p in pieces if isinstance(p, Batch) for record in p.records]
    return records, [piece for piece in pieces if isinstance(piece, Loss)]


def make_folder(directory, text="", *, auto_arm=True, hour=0, rotate_bytes=10**9, keep_bytes=None):
    run = f"20260101T{hour:02}0000Z-abcdef"
    header = Header(1, run, 0, 1767225600.0 + 3600 * hour, 0.0, auto_arm, text, "", "a test")
    return Folder(directory, header, rotate_bytes, keep_bytes)


class Take:
    """Feeds a monitor and a recording as the daemon does, with the clock `now`."""

    def __init__(self, directory, text, *, auto_arm=True, queue_records=10**6, **folder):
        self.cell = parse_cell(text)
        self.file = CellFile(self.cell, text, "")
        self.monitor = Monitor(self.cell, auto_arm=auto_arm)
        self.folder = make_folder(directory, text, auto_arm=auto_arm, **folder)
        self.writer = Writer(self.folder, queue_records=queue_records)
        self.events = []

    def feed(self, *entry):
        apply(self.monitor, entry)
        self.writer.input(entry)
        for event in self.monitor.take_events():
            self.writer.event(event)
            self.events.append(event)
        self.writer.in_force(self.file, self.monitor.excluded)

    def reload(self, now, text):
        edited = CellFile(parse_cell(text), text, str(hash(text)))
        self.file = self.file if self.monitor.permit else edited
        self.feed("reload", now, "an operator", edited.cell.model_dump(mode="json"), "")

    def play(self, rows, *, flush=True):
        for t, robot, x, y in rows:
            self.feed("message", t, encode({"robot": robot, "t": t, "x": x, "y": y}))
            if flush:
                self.writer.flush()

    def close(self):
        self.writer.start()
        self.writer.close()
