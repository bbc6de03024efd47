import codecs
import os

import pytest

from cellguard.errors import InputError, Refusal
from cellsched.conductor.journal import Journal
from cellsched.conductor.ledger import Record
from tests.support.layouts import cell_of, job_at, robot_at

CELL, JOB = cell_of(robot_at("a", 0)), job_at([1, 2, 3])
RECORDS = [
    Record("released", "t0", "a", "c", 2),
    Record("done", "t0", "a"),
    Record("released", "t1", "a", "c", 4),
    Record("unknown", "t1", "a"),
]


@pytest.fixture
def path(tmp_path):
    with Journal(tmp_path / "journal", CELL, JOB) as journal:
        journal.append(RECORDS)
    return journal.path


def fates(path, cell=CELL, job=JOB):
    with Journal(path, cell, job) as journal:
        ledger = journal.ledger
        return list(ledger.done), [r.task for r in ledger.released.values()], list(ledger.unknown)


@pytest.mark.parametrize("tail", [b"", b"\0\0\0"])
def test_torn_anywhere_it_keeps_every_whole_record_and_can_be_added_to(path, tail, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    lines = path.read_bytes().splitlines(keepends=True)
    for whole, line in enumerate(lines):
        for size in (0, 1, len(line) // 2, len(line) - 2):
            path.write_bytes(b"".join(lines[:whole]) + line[:size] + tail)
            with Journal(path, CELL, JOB) as journal:
                assert ("t0" in journal.ledger.done) == (whole > 2)
                journal.append(RECORDS[max(whole - 1, 0) :])
            assert fates(path) == (["t0"], [], ["t1"])


def test_append_returns_only_after_syncing_what_it_wrote(path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(path.read_text()))
    with Journal(path, CELL, JOB) as journal:
        journal.append([Record("released", "t2", "a", "c", 6)])
        assert '"t2"' in synced[-1]


@pytest.mark.parametrize(
    "saved",
    [
        lambda data: codecs.BOM_UTF8 + data.replace(b"\n", b"\r\n"),
        lambda data: data.rstrip(),
        lambda data: data + b"\n \n",
    ],
)
def test_it_reads_the_same_after_a_trip_through_an_editor(path, saved):
    path.write_bytes(saved(path.read_bytes()))
    assert fates(path) == fates(path) == (["t0"], [], ["t1"])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b'"done"', b'"do', "line 3: the journal is damaged"),
        (b'"unknown"', b'"unk', "line 5: the journal is damaged"),
        (b'"done", "task": "t0"', b'"done", "task": "t2"', "line 3: .*'t2' cannot be done"),
        (b'"t1"', b'"t0"', "line 4: .*'t0' cannot be released"),
        (b'"step": 2', b'"step": "2"', "line 2: .*step: input should be a valid integer"),
        (b'"a"', b'"z"', "line 2: .*no robot 'z'"),
        (b'"version": 1', b'"version": 2', "expected journal version 1, got 2"),
        (b"cellguard-journal", b"other", "not a conductor's journal"),
    ],
)
def test_damage_is_refused_by_line_and_the_file_is_left_alone(path, old, new, words):
    path.write_bytes(damaged := path.read_bytes().replace(old, new))
    with pytest.raises(InputError, match=words):
        fates(path)
    assert path.read_bytes() == damaged


def test_another_file_with_no_line_end_is_not_taken_for_a_torn_journal(path):
    path.write_text("notes")
    with pytest.raises(InputError, match="not a conductor's journal"):
        fates(path)
    assert path.read_text() == "notes"


def test_it_is_tied_to_its_cell_and_its_holes_but_not_to_speeds_or_service_times(path):
    with pytest.raises(InputError, match="another job"):
        fates(path, job=job_at([1, 2, 3.001]))
    with pytest.raises(InputError, match="another cell"):
        fates(path, cell=cell_of(robot_at("a", 0.5)))
    assert fates(path, cell_of(robot_at("a", 0, speed=0.5)), job_at([1, 2, 3], 7))[0] == ["t0"]


def test_a_second_conductor_is_locked_out(path):
    with Journal(path, CELL, JOB), pytest.raises(Refusal, match="another conductor"):
        fates(path)


def test_a_device_would_keep_nothing_and_is_refused():
    with pytest.raises(InputError, match="regular file"):
        fates(os.devnull)
