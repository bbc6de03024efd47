"""What a release offered keeps working: its flags, names, parameters and files."""

import importlib
import inspect
import shutil
from functools import reduce

import click
import pytest

from cellguard import load_cell
from cellguard.commands.cli import main
from cellsched.checker import check
from cellsched.conductor.journal import Journal
from cellsched.tables import read_job, read_schedule
from tests.support.cells import FIXTURES

FIRST = FIXTURES / "released" / "674ba1e"


def promised(kind):
    lists = sorted(FIXTURES.glob("released/*/api.txt"))
    rows = [line.split() for path in lists for line in path.read_text().splitlines()]
    found = [row[1:] for row in rows if row[0] == kind]
    assert found
    return found


def look_up(module, name):
    return reduce(getattr, name.split("."), importlib.import_module(module))


def test_every_flag_and_argument_is_still_taken():
    for command, flag in promised("flag"):
        params = main.get_command(click.Context(main), command).params
        assert flag in [name for param in params for name in param.opts], (command, flag)


def test_every_name_is_still_at_its_path():
    for module, name in promised("name"):
        assert look_up(module, name) is not None, (module, name)


def test_every_call_that_worked_still_binds():
    released = {}
    for module, name, parameter, position in promised("param"):
        released.setdefault((module, name), {})[parameter] = position
    for called, positions in released.items():
        present = inspect.signature(look_up(*called)).parameters
        for parameter, position in positions.items():
            kind = present[parameter].kind
            if position == "keyword":
                assert kind is not kind.POSITIONAL_ONLY, (called, parameter)
            else:
                assert kind is kind.POSITIONAL_OR_KEYWORD, (called, parameter)
                assert list(present).index(parameter) == int(position), (called, parameter)
        for added in (present[name] for name in present.keys() - positions.keys()):
            starred = added.kind in (added.VAR_POSITIONAL, added.VAR_KEYWORD)
            assert starred or added.default is not added.empty, (called, added)


@pytest.fixture
def work():
    cell = load_cell(FIRST / "cell.toml")
    return cell, read_job(FIRST / "job.csv", cell)


def test_a_schedule_planned_by_the_first_release_passes(work):
    cell, job = work
    schedule = read_schedule(FIRST / "schedule.csv", cell)
    assert len(schedule) == len((FIRST / "schedule.csv").read_text().splitlines()) - 1
    assert check(cell, schedule, job).ok


def test_a_half_finished_journal_of_the_first_release_opens_whole(work, tmp_path):
    with Journal(shutil.copy(FIRST / "half-finished.journal", tmp_path), *work) as journal:
        assert not journal.finished
        assert sum(journal.ledger.done_by.values()) == 20
