import re
import tomllib
from typing import get_args

import pytest
from pydantic import BaseModel

from cellguard.cell import Cell, GuardSettings
from cellguard.cell.cellfile import load_cell, parse_cell
from cellguard.cell.coverage import not_covered
from tests.support.cells import WING
from tests.support.cli import cellguard

OPTIONAL = re.compile(r"^# (?=\w+ = |\[)", re.MULTILINE)


@pytest.fixture
def written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cellguard("init").exit_code == 0
    return tmp_path / "cell.toml"


def with_every_option(text):
    """One text for each kind of source, since a robot has only one."""
    sources = re.findall(r"^# source = .*  # .*", text, re.MULTILINE)
    return [OPTIONAL.sub("", text.replace("\n".join(sources), source)) for source in sources]


def keys_of_model(kind, path=()):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield (key := (*path, field.validation_alias or name))
            yield from keys_of_model(field.annotation, key)
    for argument in get_args(kind):
        yield from keys_of_model(argument, path)


def keys_of_toml(value, path=()):
    if isinstance(value, dict):
        for name, inner in value.items():
            yield (*path, name)
            yield from keys_of_toml(inner, (*path, name))
    elif isinstance(value, list):
        for inner in value:
            yield from keys_of_toml(inner, path)


def test_the_file_works_as_it_stands_and_with_every_option_on(written):
    assert load_cell(written).names == ("left", "right")
    cells = [parse_cell(text) for text in with_every_option(written.read_text())]
    assert [cell.robots[0].source.kind for cell in cells] == ["egm", "rsi", "rtde"]


def test_the_file_shows_every_key_that_a_cell_can_have(written):
    texts = with_every_option(written.read_text())
    shown = {key for text in texts for key in keys_of_toml(tomllib.loads(text))}
    assert shown == set(keys_of_model(Cell))


def test_every_key_has_a_comment(written):
    text = OPTIONAL.sub("", written.read_text())
    explained = re.findall(r"^(\w+) = .* # ", text, re.MULTILINE)
    assert set(explained) == set(re.findall(r"^(\w+) = ", text, re.MULTILINE))


def test_the_file_guards_arms_and_the_room_to_stop(written):
    assert not_covered(load_cell(written)) is None


def test_the_guards_values_are_its_defaults(written):
    shown = parse_cell(with_every_option(written.read_text())[0]).guard
    assert shown.permit_s == GuardSettings().permit_lifetime_s
    for key, default in GuardSettings():
        assert default in (None, (), getattr(shown, key))


def test_nothing_is_overwritten_not_even_through_a_dangling_link(written, tmp_path):
    written.write_text("mine")
    (tmp_path / "link.toml").symlink_to("absent.toml")
    for target in ("cell.toml", ".", "link.toml"):
        result = cellguard("init", target)
        assert (result.exit_code, "exists already" in result.stderr) == (2, True)
    assert written.read_text() == "mine"
    assert not (tmp_path / "absent.toml").exists()


def test_a_missing_folder_is_one_clear_error(tmp_path):
    result = cellguard("init", tmp_path / "absent" / "cell.toml")
    assert (result.exit_code, "no such file or directory" in result.stderr) == (2, True)


def test_the_example_is_the_real_wing_and_its_next_commands_exist(tmp_path):
    result = cellguard("init", "--example", "wing", folder := tmp_path / "my cell" / "wing")
    assert result.exit_code == 0
    for name in ("cell.toml", "job.csv"):
        assert (folder / name).read_bytes() == (WING / f"real-{name}").read_bytes()
    assert f"cd '{folder}'\n" in result.stdout
    commands = re.findall(r"^  cellguard (.*)", result.stdout, re.MULTILINE)
    assert len(commands) == 5
    assert all(cellguard(*command.split(), "--help").exit_code == 0 for command in commands)


@pytest.mark.parametrize("name", ["cell.toml", "job.csv"])
def test_the_example_is_written_whole_or_not_at_all(tmp_path, name):
    (tmp_path / name).write_text("mine")
    result = cellguard("init", "--example", "wing", tmp_path)
    assert (result.exit_code, f"{name}: exists already" in result.stderr) == (2, True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}
