import pytest

from cellguard import Cell, load_cell
from cellguard.cell.plausibility import doubts, review
from cellguard.cell.units import METRES_PER, scale
from tests.support.cells import WING

SIZES = ("d_ee", "reach", "arm_width", "max_speed", "acceleration", "deceleration", "pose_error")
TABLE_TOP = (0.02, 0.26, 0.04, 0.2, 0.5, 1.0, 0.00005)
INDUSTRIAL = (0.6, 2.5, 0.4, 1.2, 2.0, 4.0, 0.002)
DELTA = (0.1, 0.6, 0.05, 10.0, 100.0, 100.0, 0.001)
GANTRY = (2.5, 30.0, 1.5, 0.5, 0.2, 0.5, 0.01)


def box(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


def cell_of(sizes=INDUSTRIAL, units="m", *, zone=None, guard=None, at=0.0, **second):
    """Two robots that share a workspace. `second` sets keys of the second one."""
    keys = {key: size * scale("m", units) for key, size in zip(SIZES, sizes, strict=True)}
    keys["reaction_s"] = 0.08
    robots = [
        {"name": "a", "base": [at, 0.0], **keys},
        {"name": "b", "base": [at + 1.5 * keys["reach"], 0.0], **keys, **second},
    ]
    zones = [{"name": "z", "polygon": zone}] if zone else []
    return Cell(units=units, alpha=1.5, robots=robots, zones=zones, guard=guard or {})


@pytest.mark.parametrize("units", METRES_PER)
@pytest.mark.parametrize("sizes", [TABLE_TOP, INDUSTRIAL, DELTA, GANTRY])
def test_ordinary_cells_raise_no_doubt(sizes, units):
    reach = sizes[1] * scale("m", units)
    pin = box(reach / 2, 0, 0.53 * reach, 0.03 * reach)
    for zone in (pin, box(-reach, reach, 3 * reach, 2 * reach)):
        assert doubts(cell_of(sizes, units, zone=zone)) == []


@pytest.mark.parametrize(
    "cell",
    [
        load_cell(WING / "real-cell.toml"),
        cell_of(zone=box(-1000, 2, 1000, 1000)),
        cell_of(at=350.0, zone=box(350, 2, 380, 3)),
        cell_of(base=[0.0, 0.0], frame={"roll_deg": 180}),
        cell_of(frame={"origin": [-20.0, 4.0], "yaw_deg": 1.5693}),
        cell_of(base=None, rail=[[0, -2], [40, -2]], park=[39, -3], zone=box(38, 0, 39, 1)),
    ],
    ids=["wing", "long fence", "plant coordinates", "one above another", "work object", "rail"],
)
def test_unusual_but_sound_cells_raise_no_doubt(cell):
    assert doubts(cell) == []


@pytest.mark.parametrize("key", SIZES)
@pytest.mark.parametrize(("units", "meant"), [("mm", "m"), ("m", "mm")])
def test_each_length_in_the_wrong_unit_is_named(key, units, meant):
    value = INDUSTRIAL[SIZES.index(key)] * scale("m", meant)
    (doubt,) = review(cell_of(units=units, **{key: value}))
    assert (doubt.mistake, doubt.robots) == (True, ("b",))
    assert doubt.detail.startswith(f"robot b: {key} of {value:g} {units}")
    assert f"if it is in {meant}," in doubt.detail


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        (cell_of(zone=box(0, 2000, 4000, 3000)), "4000 m across and out of reach; if its corners"),
        (cell_of(zone=box(-4000, -500, 0, 0)), "4000 m across; if its corners are in mm"),
        (cell_of(TABLE_TOP, zone=box(50, 50, 120, 90)), "if its corners are in mm"),
        (cell_of(units="mm", zone=box(-1, 2, 9, 3)), "10 mm across; if its corners are in m,"),
        (cell_of(base=[3000.0, 0.0]), "robots a, b stand 3000 m apart"),
        (cell_of(units="mm", base=[3.0, 0.0]), "robots a, b stand 3 mm apart"),
        (cell_of(units="mm", frame={"origin": [3.75, 0.0]}), "origin looks like its base in m;"),
        (cell_of(frame={"yaw_deg": -1.57}), "yaw_deg = -1.57 looks like radians; write -90"),
        (cell_of(frame={"roll_deg": 3.14159}), "roll_deg = 3.14159 looks like radians; write 180"),
        (cell_of(reaction_s=80), "reaction_s of 80 s is unlikely; if it is in ms, write 0.08"),
        (cell_of(guard={"stale_after_s": 250}), "guard: stale_after_s of 250 s"),
        (cell_of(units="mm", guard={"warn_clearance": 0.1}), "guard: warn_clearance of 0.1 mm"),
        (cell_of(tool=box(0, 0, 600, 800)), "tool of 1000 m is unlikely"),
        (cell_of(park=[0.0, 1.0]), "robot b: park is beyond reach"),
    ],
)
def test_a_mistake_is_named_once(cell, text):
    (doubt,) = review(cell)
    assert doubt.mistake
    assert text in doubt.detail


def test_a_zone_in_millimetres_shows_without_base_or_reach():
    robot = {"name": "a", "d_ee": 0.6, "reaction_s": 0.3, "deceleration": 4}
    zone = {"name": "z", "polygon": box(-50, 2000, 4000, 3000)}
    (doubt,) = doubts(Cell(units="m", alpha=1.5, robots=[robot], zones=[zone]))
    assert "if its corners are in mm" in doubt


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        (cell_of(zone=box(0, 8, 4, 9)), "zone z is out of reach of every robot"),
        (cell_of(acceleration=None, deceleration=None), "too small a braking margin (no decel"),
        (load_cell(WING / "cell.toml"), "robots bottom1, top1, bottom2, top2: no braking margin"),
    ],
)
def test_what_may_be_meant_is_doubted_but_no_mistake(cell, text):
    (doubt,) = review(cell)
    assert not doubt.mistake
    assert text in doubt.detail
