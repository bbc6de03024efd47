import pytest

from cellguard import InputError, load_cell

CLEAN = """units = "m"  # Länge
alpha = 1.5

[[robot]]
name = "a"
d_ee = 0.5

[[robot]]
name = "Süd"
d_ee = 0.25
"""


def load(tmp_path, data):
    path = tmp_path / "cell.toml"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return load_cell(path)


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")),
        CLEAN.replace(" = ", "\u00a0=\u00a0"),
        CLEAN.encode() + "# größer".encode("cp1252"),
        CLEAN.replace('"m"', '"Metres"'),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, data):
    assert load(tmp_path, data) == load(tmp_path, CLEAN)


def test_a_guess_at_the_code_page_is_told_unless_only_comments_need_it(tmp_path, caplog):
    load(tmp_path, CLEAN.replace("Süd", "South").encode("cp1252"))
    assert not caplog.text
    load(tmp_path, CLEAN.encode("cp1252"))
    assert "line 9: not UTF-8, so read as Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("codec", "encoding", "names"),
    [
        # The second byte of the first two is a backslash.
        ("cp932", "Shift-JIS", ["ソ", "表側", "左", "右腕", "上側ロボット1"]),
        ("cp1251", "Windows-1251", ["Юг", "Робот 1", "левый"]),
        ("cp949", "Korean EUC-KR", ["로봇1", "왼쪽"]),
        ("cp936", "Chinese GBK", ["左臂", "钻孔机器人"]),
        ("cp950", "Chinese Big5", ["機器人1", "左臂"]),
        ("cp1252", "Windows-1252", ["Größe", "côté été", "Škoda", "Å1", "Ñu"]),
    ],
)
def test_names_in_a_legacy_code_page_are_read(tmp_path, caplog, codec, encoding, names):
    for name in names:
        caplog.clear()
        text = CLEAN.replace("Länge", name).replace("Süd", name)
        assert load(tmp_path, text.encode(codec)).names == ("a", name)
        assert f"line 9: not UTF-8, so read as {encoding};" in caplog.text


def test_an_error_that_a_wrong_guess_may_cause_names_the_encoding(tmp_path):
    thai = CLEAN.replace("Länge", "").replace("Süd", "ญาณ").encode("cp874")
    with pytest.raises(InputError, match=r"line 9.*read as Windows-1252;.* save the file as UTF-8"):
        load(tmp_path, thai)


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("pose_eror = 0.1", "line 11, robot 2 pose_eror: unknown key; did you mean 'pose_error'?"),
        (
            "stale_after_s = 1",
            "line 11, robot 2 stale_after_s: unknown key; it belongs in the guard",
        ),
        ("frame = { yaw = 3 }", "line 11, robot 2 frame yaw: unknown key; did you mean 'yaw_deg'?"),
        ("pose_error = nan", "line 11, robot 2 pose_error: expected"),
        ("pose_error = true", "expected a number, got True"),
        ('pose_error = "0.1"', "expected a number, got '0.1'"),
        ("pose_error = 0,1", "use a decimal point"),
        ("pose_error = 5 mm", "write the bare number"),
        ("deceleration = 0", "expected greater than 0, got 0"),
        ("pose_units = “mm”", "use straight quotes"),
        ("base = [1, 2, 3]", "line 11, robot 2 base: expected a point as [x, y]"),
        ("reach = 2", "line 11, robot 2 reach: needs base"),
        ("tool = [[0,0], [1,1], [1,0], [0,1]]", "no crossing edges"),
        ('[[robot]]\nname = "a"\nd_ee = 1', "line 12, robot 3 name: 'a' is named twice"),
        ('[[robot]]\nname = "c"', "line 11, robot 3 d_ee: this key is required"),
        ('[[zones]]\nname = "z"', "line 11, zones: unknown key; did you mean 'zone'?"),
        (
            '[[zone]]\nname = "z"\npolygon = [[0,0], [1,0], [0,1]]\nrobots = ["A"]',
            "line 14, zone 1 robots: unknown robot 'A'; did you mean 'a'?",
        ),
        ('[guard]\nposes = "5560"', "line 12, guard poses: expected tcp://HOST:PORT"),
        ("[guard]\npermit_s = 0.03", "line 12, guard permit_s: expected at least three times"),
        ("#" * 2**20, "larger than the limit"),
    ],
    ids=lambda text: text[:24],
)
def test_a_fault_is_named_with_its_place(tmp_path, ending, message):
    with pytest.raises(InputError) as caught:
        load(tmp_path, CLEAN + ending + "\n")
    assert message in str(caught.value)
    assert str(caught.value).startswith(str(tmp_path / "cell.toml"))


@pytest.mark.parametrize(
    "data", ["", CLEAN.replace("1.5", "0.9"), CLEAN.split("[[")[0], b"\x00\xff" * 9]
)
def test_a_cell_that_guards_nothing_is_refused(tmp_path, data):
    with pytest.raises(InputError):
        load(tmp_path, data)
