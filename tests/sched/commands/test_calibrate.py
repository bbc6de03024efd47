import json
import math

import numpy as np
import pytest

from cellguard.cell.cellfile import parse_cell
from cellguard.monitor.placement import Placement
from tests.support.cells import ROOT
from tests.support.cli import cellguard

HEADER = "x,y,z,cell_x,cell_y"
# In the cell, from the robot's base.
TABLE = np.array([[1, -0.5, 0], [1.8, 0.2, 0], [0.9, 0.9, 0], [0.3, 0.1, 0], [1.2, 0.3, 0]])
RAISED = TABLE + np.outer([0, 0.3, 0, 0.7, 1.0], [0, 0, 1])
ORIGIN = (12.5, -3.25)


def touched(points, yaw=30.0, pitch=0.0, roll=0.0, noise=0.0, seed=0):
    """Rows of x, y, z, cell_x, cell_y."""
    rotation = np.eye(3)
    for axis, angle in zip(np.eye(3)[::-1], np.radians([yaw, pitch, roll]), strict=True):
        cross = np.cross(np.eye(3), axis)
        rotation @= np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross
    errors = np.random.default_rng(seed).uniform(-noise, noise, (len(points), 2))
    return np.column_stack([points @ rotation, points[:, :2] + ORIGIN + errors])


@pytest.fixture
def calibrate(tmp_path):
    def run(rows, *options, header=HEADER):
        np.savetxt(path := tmp_path / "points.csv", rows, "%.9f", ",", header=header, comments="")
        return cellguard("calibrate", path, *options)

    return run


def placement_from(result):
    assert result.exit_code == 0, result.stderr
    pasted = result.stdout.split("\n\n")[1]
    cell = parse_cell(f'units = "m"\nalpha = 1\n[[robot]]\nname = "a"\nd_ee = 1\n{pasted}')
    return Placement(cell, cell.robots[0])


def worst_miss(placement, rows):
    return max(math.dist(placement.in_cell(*row[:3]), row[3:]) for row in rows.tolist())


@pytest.mark.parametrize(
    ("angles", "points"),
    [
        *(((yaw, 0, roll), TABLE[:3]) for yaw in (0, -135, 180) for roll in (0, 180)),
        *((angles, TABLE[:3]) for angles in [(0, 90, 0), (40, 0, -90)]),
        *((angles, RAISED[:4]) for angles in [(25, -90, 0), (70, 3, 0), (-20, 35, 160)]),
        ((0, 0, 180), RAISED),
    ],
)
def test_the_pasted_line_places_other_points_too(calibrate, angles, points):
    placement = placement_from(calibrate(touched(points, *angles)))
    assert worst_miss(placement, touched(3 * RAISED[::-1] - 1, *angles)) < 1e-4
    assert placement.needs_z == (angles[1:] not in [(0, 0), (0, 180)])


@pytest.mark.parametrize("angles", [(30, 0, 0), (30, 0, 180), (30, 90, 0), (30, 15, -40)])
@pytest.mark.parametrize("seed", range(5))
def test_a_tape_measure_is_good_enough_and_makes_no_tilt_of_its_own(calibrate, angles, seed):
    placement = placement_from(calibrate(touched(RAISED, *angles, noise=0.002, seed=seed)))
    assert worst_miss(placement, touched(RAISED, *angles)) < 0.004
    assert placement.needs_z == bool(angles[1])


def test_the_manuals_example_gives_what_the_manual_shows(tmp_path):
    _, points, _, shown = (ROOT / "docs/commissioning.md").read_text("utf-8").split("```\n")[1:5]
    (path := tmp_path / "points.csv").write_text(points)
    assert shown.startswith("The robot is")
    assert cellguard("calibrate", path).stdout.startswith(shown)


def test_json_gives_the_frame_and_the_largest_miss(calibrate):
    # A square that is surveyed 1% too large misses by 1% of its half diagonal.
    rows = [[x, y, 5 + 1.01 * y, 2 + 1.01 * x] for x in (-1, 1) for y in (-1, 1)]
    result = json.loads(calibrate(rows, "--json", header="x,y,cell_x,cell_y").stdout)
    assert result["frame"] == {"origin": [5, 2], "yaw_deg": 90, "pitch_deg": 0, "roll_deg": 180}
    assert result["residual"] == pytest.approx(0.01 * math.sqrt(2))
    assert result["mounting"] == "upside down"


def test_mixed_units_are_refused_with_the_options_that_work(calibrate):
    rows = touched(RAISED) * [1000, 1000, 1000, 1, 1]
    refusal = calibrate(rows)
    assert refusal.exit_code == 2
    options = refusal.stderr.partition("if so, add ")[2].split()
    assert options == ["--pose-units", "mm", "--units", "m"]
    assert worst_miss(placement_from(calibrate(rows, *options)), rows) < 1e-4


def test_a_table_from_a_spreadsheet_states_its_own_units(tmp_path):
    rows = touched(RAISED) * [1000, 1000, 1000, 1, 1]
    lines = ["Point;X (mm);Y (mm);Z (mm);Cell X [m];Cell Y [m]"]
    lines += [";".join(["P", *(f"{value:.6f}".replace(".", ",") for value in row)]) for row in rows]
    (path := tmp_path / "points.csv").write_text("\r\n".join(lines), encoding="utf-16")
    assert worst_miss(placement_from(cellguard("calibrate", path)), rows) < 1e-4


@pytest.mark.parametrize(("points", "pitch"), [(TABLE[:4], 0), (RAISED[:4], 0), (RAISED, 90)])
@pytest.mark.parametrize("row", range(4))
@pytest.mark.parametrize("error", [0.09, -10.0])
def test_a_mistyped_point_is_named_by_its_line(calibrate, points, pitch, row, error):
    rows = touched(points, pitch=pitch, noise=0.0005)
    rows[row, 3] += error
    result = calibrate(rows)
    assert result.exit_code == 2
    assert f"line {row + 2}: the other points agree" in result.stderr


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (np.empty((0, 5)), "three points are needed"),
        (touched(TABLE[:2]), "three points are needed"),
        (touched(TABLE[[0, 0, 0]]), "lie in a line"),
        (touched(TABLE[[0, 1, 1, 0]]), "lie in a line"),
        (touched(np.outer([1, 2, 3, 4], [1, 0.5, 0]), noise=0.002), "lie in a line"),
        (touched(TABLE, 0, 90) * [1, 1, 0, 1, 1], "the reported points lie in a line"),
        (touched(RAISED[[0, 1, 4]], 0, 30), "touch one well above or below the plane"),
        (touched(TABLE, 10, 20, 30), "looks tilted, but points in one plane cannot tell how"),
        (touched(TABLE[:3]) + np.eye(3, 5) * 0.3, "no frame fits"),
    ],
)
def test_points_that_cannot_tell_the_frame_are_refused(calibrate, rows, words):
    result = calibrate(rows)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr
