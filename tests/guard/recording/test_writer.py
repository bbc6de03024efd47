"""The writer never holds up its caller, and whatever it cannot keep is marked and told."""

import errno
import threading
from io import FileIO

import pytest

from cellguard.cell.cellfile import CellFile, read_cell_file
from cellguard.errors import InputError
from cellguard.monitor.exclusion import Place
from cellguard.recording import Batch, find_runs, start_recording
from cellguard.recording import folder as folder_module
from cellguard.recording.writer import Writer
from tests.support.cells import WING
from tests.support.guard import wait_until
from tests.support.replay import make_folder, read_all


class Disk:
    """Stands between the folder and its files. When full, it takes half of a write and fails."""

    full = False

    def __init__(self):
        self.free, self.entered = threading.Event(), threading.Event()
        self.free.set()


@pytest.fixture
def disk(monkeypatch):
    disk = Disk()

    class File(FileIO):
        def write(self, data):
            disk.entered.set()
            assert disk.free.wait(30)
            if disk.full:
                super().write(data[: len(data) // 2])
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data[:100])

    monkeypatch.setattr(folder_module, "FileIO", File)
    return disk


def feed(writer, times):
    for t in times:
        writer.input(("advance", float(t)))


def finish(writer, directory):
    writer.start()
    writer.close()
    records, losses = read_all(directory)
    return [record[1] for record in records], [loss.detail for loss in losses]


def test_records_reach_the_file_with_no_close_and_the_cell_file_is_embedded(tmp_path):
    cell_file = read_cell_file(WING / "cell.toml")
    recorder = start_recording(tmp_path / "new" / "deep", cell_file)
    recorder.input(("stop", 1.0, "lone \ud800 surrogate"))
    wait_until(lambda: read_all(tmp_path / "new" / "deep")[0])
    assert recorder.trouble() is None
    recorder.close()
    assert read_all(tmp_path / "new" / "deep") == ([["stop", 1.0, "lone \ud800 surrogate"]], [])
    assert cell_file.text.encode() in next(tmp_path.rglob("*.cgrec")).read_bytes()


def test_a_full_disk_is_trouble_and_leaves_a_marked_gap_and_no_broken_block(tmp_path, disk):
    now = 0.0
    writer = Writer(make_folder(tmp_path), clock=lambda: now)
    for disk.full, times in ((False, [0, 1]), (True, [2, 3]), (True, [4])):
        feed(writer, times)
        writer.flush()
    assert "no space left" in writer.trouble()
    disk.full = False
    feed(writer, [5])
    writer.flush()
    assert "has a gap" in writer.trouble()
    now = 60.0
    assert writer.trouble() is None
    gap = "3 records are lost: no space left on device"
    assert finish(writer, tmp_path) == ([0, 1, 5], [gap])


def test_a_hung_disk_blocks_nobody_and_the_newest_records_are_kept(tmp_path, disk):
    now = 0.0
    writer = Writer(make_folder(tmp_path), clock=lambda: now, queue_records=10)
    disk.free.clear()
    feed(writer, [0])
    writer.start()
    assert disk.entered.wait(30)
    feed(writer, range(1, 100))
    now = 1.0
    assert "the disk is slow" in writer.trouble()
    disk.free.set()
    writer.close()
    records, (gap,) = read_all(tmp_path)
    assert [record[1] for record in records] == [0, *range(90, 100)]
    assert gap.detail == "89 records are lost: the disk was too slow"


def test_a_guard_starts_on_a_full_disk_but_not_with_a_file_for_a_directory(tmp_path, disk):
    cell_file, disk.full = read_cell_file(WING / "cell.toml"), True
    recorder = start_recording(tmp_path, cell_file)
    feed(recorder, [0])
    assert "no space left" in wait_until(recorder.trouble)
    recorder.close()
    assert not list(tmp_path.iterdir())
    with pytest.raises(InputError, match="not a directory"):
        start_recording(WING / "cell.toml", cell_file)


def test_recording_goes_on_in_a_new_file_when_its_own_is_deleted(tmp_path):
    writer = Writer(make_folder(tmp_path))
    for t in range(3):
        feed(writer, [t])
        writer.flush()
        if t == 0:
            next(tmp_path.iterdir()).unlink()
    times, losses = finish(writer, tmp_path)
    assert times == [2]
    assert losses[-1] == "1 record is lost: its file was deleted"


def test_retention_keeps_the_newest_within_the_limit_and_deletes_only_its_own(tmp_path):
    earlier = Writer(make_folder(tmp_path))
    finish(earlier, tmp_path)
    (old,) = tmp_path.iterdir()
    others = {
        tmp_path / "incident.cgrec": old.read_bytes(),
        tmp_path / "notes.txt": b"x" * 50_000,
        tmp_path / "20250101T000000Z-abcdef-000001.cgrec": b"only named like one",
    }
    for path, data in others.items():
        path.write_bytes(data)
    writer = Writer(make_folder(tmp_path, hour=1, keep_bytes=8000))
    for t in range(0, 3000, 10):
        feed(writer, range(t, t + 10))
        writer.flush()
        own = set(tmp_path.iterdir()) - set(others)
        assert sum(path.stat().st_size for path in own) <= 8000
    assert old not in own
    assert all(path.read_bytes() == data for path, data in others.items())
    times = [record[1] for record in read_all(*own)[0]]
    assert len(times) > 150
    assert times == list(range(3000 - len(times), 3000))
    writer.start()
    writer.close()


def test_each_part_alone_knows_the_cell_and_the_exclusions_in_force(tmp_path):
    first, edited = (CellFile(None, text, f"hash of {text}") for text in ("first", "edited"))
    place = {"b": Place(1.0, 2.0, 0.5, None, None)}
    writer = Writer(make_folder(tmp_path, "first", rotate_bytes=700), queue_records=4)
    expected = {}
    for t in range(40):
        cell_file, excluded = first if t < 21 else edited, place if 6 <= t < 33 else {}
        writer.in_force(cell_file, excluded)
        feed(writer, [t])
        expected[t] = (cell_file.text, excluded)
        if t % 3 == 0 and not 18 < t < 27:  # The reload falls into a gap.
            writer.flush()
    finish(writer, tmp_path)
    found = {}
    for part in tmp_path.iterdir():
        (run,) = find_runs([part])
        for batch in (piece for piece in run.read() if isinstance(piece, Batch)):
            assert batch.cell == run.header.cell
            found |= {record[1]: (batch.cell, batch.excluded) for record in batch.records}
    assert found == {t: held for t, held in expected.items() if not 18 < t < 24}
    assert find_runs(sorted(tmp_path.iterdir(), reverse=True))[0].header.cell == "first"
