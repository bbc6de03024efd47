"""What is written is read, and damage costs only the blocks that it touches."""

import zlib
from itertools import pairwise

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellguard.errors import InputError
from cellguard.recording import find_runs, is_recording
from cellguard.recording.blocks import MARK, pack_block
from tests.support.cells import FIXTURES
from tests.support.replay import make_folder, read_all

SAMPLE = FIXTURES / "released" / "674ba1e" / "recording.cgrec"
BLOCKS = [[["advance", float(3 * block + i)] for i in range(3)] for block in range(6)]


def write(directory, blocks=BLOCKS, **options):
    folder = make_folder(directory, **options)
    for index, records in enumerate(blocks):
        folder.append(pack_block("records", first=3 * index, state="run", records=records))
    folder.close()
    return sorted(directory.iterdir())


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A file, its bytes, and where each of its blocks of records begins and ends."""
    (path,) = write(tmp_path_factory.mktemp("whole"))
    data = path.read_bytes()
    marks = [at for at in range(len(data)) if data.startswith(MARK, at)]
    return path, data, list(pairwise(marks[1:]))


def test_the_version_1_sample_is_plain_msgpack_as_documented():
    with SAMPLE.open("rb") as file:
        frames = list(msgpack.Unpacker(file))
    assert all(mark == "cellguard" and crc == zlib.crc32(body) for mark, crc, body in frames)
    header, *middle, end = (msgpack.unpackb(body) for _, _, body in frames)
    assert (header["kind"], header["version"], header["part"]) == ("header", 1, 1)
    assert end == {"kind": "end", "continued": False}
    assert read_all(SAMPLE) == ([record for block in middle for record in block["records"]], [])


def test_a_file_cut_at_any_byte_yields_every_whole_block_and_says_that_it_is_cut(whole):
    path, data, extents = whole
    for size in range(len(data)):
        path.write_bytes(data[:size])
        records, losses = read_all(path)
        kept = [block for block, (_, end) in zip(BLOCKS, extents, strict=True) if end <= size]
        assert records == [record for block in kept for record in block]
        assert "no closing block" in losses[-1].detail


@given(st.data())
def test_damage_loses_only_the_blocks_it_touches_and_is_always_reported(whole, data):
    path, sound, extents = whole
    start = data.draw(st.integers(0, len(sound) - 1))
    end = data.draw(st.integers(start + 1, min(start + 150, len(sound))))
    flip = data.draw(st.integers(1, 255))
    path.write_bytes(sound[:start] + bytes(b ^ flip for b in sound[start:end]) + sound[end:])
    records, losses = read_all(path)
    kept = [block for block, (a, b) in zip(BLOCKS, extents, strict=True) if b <= start or a >= end]
    assert records == [record for block in kept for record in block]
    assert any(loss.hole and "damaged" in loss.detail for loss in losses)


def test_a_block_is_found_after_more_rubbish_than_one_search_reads(whole):
    path, data, extents = whole
    for length in (65530, 200_000):
        path.write_bytes(data[: extents[2][0]] + bytes(length) + data[extents[2][0] :])
        assert len(read_all(path)[0]) == 18


def test_each_rotated_file_opens_alone_and_says_what_it_lacks(tmp_path):
    files = write(tmp_path, rotate_bytes=400)
    assert len(files) > 2
    assert all(path.stat().st_size <= 400 for path in files)
    assert read_all(*reversed(files), files[0]) == ([r for block in BLOCKS for r in block], [])
    records, (before, after) = read_all(files[1])
    assert f"{records[0][1]:.0f} records are missing at the start" in before.detail
    assert "goes on in a file that was not given" in after.detail
    assert not before.hole
    assert not after.hole
    assert [loss.hole for loss in read_all(files[0], *files[2:])[1]] == [True]


def test_a_newer_version_is_refused_and_an_unknown_kind_of_block_is_passed_over(whole):
    path, data, extents = whole
    path.write_bytes(data[: extents[0][0]] + pack_block("remark") + data[extents[0][0] :])
    assert read_all(path)[1] == []
    path.write_bytes(pack_block("header", version=3))
    with pytest.raises(InputError, match="version 3"):
        find_runs([path])


@pytest.mark.parametrize(
    "record", [7, [], ["advance", "soon"], ["advance", float("nan")], ["event", 1.0, "estop"]]
)
def test_a_sound_block_with_a_senseless_record_is_a_clear_error(tmp_path, record):
    with pytest.raises(InputError, match="expected an input or an event"):
        read_all(*write(tmp_path, [[record]]))


def test_recordings_are_recognised_by_content(tmp_path):
    (tmp_path / "renamed.dat").write_bytes(b"junk" + SAMPLE.read_bytes()[4:])
    (tmp_path / "log.csv").write_text("t,robot,x,y\n0,cellguard,0,0\n")
    assert is_recording(tmp_path / "renamed.dat")
    assert not is_recording(tmp_path / "log.csv")
    assert not is_recording(tmp_path)
