"""One true motion of two robots, written as a cell file and logs in many ways.

The transforms and the true clearance here share no code with the product.
"""

import math
import zipfile
from collections import Counter
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import shapely

from tests.support.bags import BagWriter
from tests.support.cli import cellguard
from tests.support.replay import Take

METRES = {"m": 1.0, "mm": 0.001, "in": 0.0254, "cm": 0.01}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
T = np.arange(41) / 20
RADIUS, ARM_RADIUS = 0.1, 0.04
TOOL = np.array([(-0.05, -0.04), (0.4, -0.04), (0.4, 0.1), (-0.05, 0.04)])
ABSTAINS = 2


def turn(yaw=0.0, pitch=0.0, roll=0.0):
    (cz, sz), (cy, sy), (cx, sx) = ((math.cos(a), math.sin(a)) for a in (yaw, pitch, roll))
    return (
        np.array([[cz, -sz, 0], [sz, cz, 0], [0, 0, 1]])
        @ np.array([[cy, 0, sy], [0, 1, 0], [-sy, 0, cy]])
        @ np.array([[1, 0, 0], [0, cx, -sx], [0, sx, cx]])
    )


def quaternion(m):
    """As the dominant eigenvector of Bar-Itzhack's matrix."""
    k = np.zeros((4, 4))
    k[:3, :3] = m + m.T - np.trace(m) * np.eye(3)
    k[3] = m[2, 1] - m[1, 2], m[0, 2] - m[2, 0], m[1, 0] - m[0, 1], np.trace(m)
    return np.linalg.eigh(k)[1][:, -1]


def rotation_vector(m):
    *axis, w = quaternion(m)
    size = np.linalg.norm(axis)
    return np.array(axis) * 2 * math.atan2(size, w) / max(size, 1e-12)


def euler(m):
    yaw, pitch = math.atan2(m[1, 0], m[0, 0]), math.atan2(-m[2, 0], math.hypot(m[0, 0], m[1, 0]))
    rest = turn(yaw, pitch).T @ m
    return yaw, pitch, math.atan2(rest[2, 1], rest[1, 1])


@dataclass
class Arm:
    """A robot as it truly is and moves: in the cell's frame, in metres, at each of `T`."""

    name: str
    place: np.ndarray
    heading: np.ndarray
    base: np.ndarray
    rail: np.ndarray | None  # Its two ends.
    angles: tuple | None  # Of its frame; None if it reports in the cell's.
    has_tool: bool
    has_arm: bool
    rides: bool = False  # Its frame is on the carriage.
    unit: str = "m"
    clock_rate: float = 1.0
    mount: np.ndarray = field(init=False)

    def __post_init__(self):
        self.mount = turn(*np.radians(self.angles or (0, 0, 0)))

    @property
    def along(self):
        return None if self.rail is None else np.linalg.norm(self.base - self.rail[0], axis=1)

    @property
    def origin(self):
        origin = np.zeros((len(T), 3))
        if self.angles:
            origin[:, :2] = self.base if self.rides or self.rail is None else self.rail[0]
        return origin

    @property
    def attitude(self):
        return [turn(heading, 0, math.pi) for heading in self.heading]

    def reported(self):
        """Its places and attitudes in its own frame."""
        return (self.place - self.origin) @ self.mount, [self.mount.T @ m for m in self.attitude]

    def shapes(self):
        tips = self.place[:, :2]
        yield shapely.points(tips), RADIUS
        if self.has_arm:
            yield shapely.linestrings(np.stack([self.base, tips], axis=1)), ARM_RADIUS
        if self.has_tool:
            outlines = [TOOL @ turn(h)[:2, :2].T + at for h, at in zip(self.heading, tips)]  # noqa: B905
            yield shapely.polygons(np.array(outlines)), 0.0

    def table(self, size):
        lines = [f'[[robot]]\nname = "{self.name}"\nd_ee = {2 * RADIUS / size}']
        lines.append(f'pose_units = "{self.unit}"')
        if self.rail is not None:
            lines.append(f"rail = {(self.rail / size).tolist()}")
        elif self.has_arm:
            lines.append(f"base = {(self.base[0] / size).tolist()}")
        if self.angles:
            origin = [0, 0] if self.rides else (self.origin[0, :2] / size).tolist()
            angles = "yaw_deg = {}, pitch_deg = {}, roll_deg = {}".format(*self.angles)
            rides = ", on_rail = true" * self.rides
            lines.append(f"frame = {{ origin = {origin}, {angles}{rides} }}")
        lines += [f"arm_width = {2 * ARM_RADIUS / size}"] * self.has_arm
        lines += [f"tool = {(TOOL / size).tolist()}"] * self.has_tool
        lines += [f"clock_rate = {self.clock_rate}"] * (self.clock_rate != 1)
        return "\n".join(lines) + "\n"


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def draw_arm(rng, name, side, meeting):
    """It reaches out to about `meeting` and comes back."""
    out = np.sin(np.pi * T / T[-1])[:, None] ** 2
    base = meeting + np.array([side * rng.uniform(1.0, 1.4), rng.uniform(-0.5, 0.5)])
    home = base + np.array([-side * 0.35, rng.uniform(-0.4, 0.4)])
    tips = home + out * (meeting + rng.normal(0, 0.25, 2) + (side * 0.2, 0) - home)
    rail, bases = None, np.tile(base, (len(T), 1))
    if rng.random() < 0.3:
        rail = base + np.array([[0, -1.5], [0, 1.5]])[:: pick(rng, 1, -1)]
        bases[:, 1] += np.linspace(*rng.uniform(-1, 1, 2), len(T))
    yaw = float(pick(rng, 0, 90, 180, round(rng.uniform(-180, 180), 1)))
    tilted = tuple(float(angle) for angle in rng.uniform(-80, 80, 2).round(1))
    tilts = pick(rng, (0, 0), (0, 0), (0, 180), (0, 180), (90, 0), (0, -90), tilted, None)
    return Arm(
        name,
        np.column_stack([tips, 0.6 + 0.3 * out]),
        np.linspace(*rng.uniform(-3, 3, 2), len(T)),
        bases,
        rail,
        tilts and (yaw, *tilts),
        has_tool=bool(rng.random() < 0.5),
        has_arm=bool(rng.random() < 0.5),
        rides=bool(tilts and rail is not None and rng.random() < 0.6),
        unit=pick(rng, "m", "m", "mm", "in"),
        clock_rate=pick(rng, 1, 1, 1, 1000, 0.992),
    )


def draw_arms(rng, *, colliding):
    """Two robots whose verdict is plain by 20 mm or more."""
    while True:
        meeting = rng.uniform(-2, 2, 2)
        arms = draw_arm(rng, "a", -1, meeting), draw_arm(rng, "b", 1, meeting)
        pairs = product(*(arm.shapes() for arm in arms))
        least = min((shapely.distance(a, b) - ra - rb).min() for (a, ra), (b, rb) in pairs)
        if least < -0.02 if colliding else least > 0.04:
            return arms


class Presentation:
    """`arguments` are what a user gives who states nothing that the files do not force."""

    def __init__(self, rng, folder, arms):
        self.rng, self.folder, self.arms = rng, folder, arms
        units = pick(rng, "m", "m", "mm", "in")
        self.cell_text = f'units = "{units}"\nalpha = 1\n' + "".join(
            arm.table(METRES[units]) for arm in arms
        )
        (folder / "cell.toml").write_text(self.cell_text)
        self.arguments, self.forms = [folder / "cell.toml"], []
        # What the user knows, and says if replay asks for it: by a word of the question.
        self.answers = {}
        self.start_s = pick(rng, 0.0, 812.5, 1.7e9)
        pick(
            rng, *[self._one_file] * 2, self._file_each, self._file_each, self._bag, self._recording
        )()

    def verdicts(self):
        """The exit status at first, and after the user has answered each question."""
        arguments, statuses = self.arguments, []
        while True:
            self.done = cellguard("replay", *arguments)
            statuses.append(self.done.exit_code)
            asked = [word for word in self.answers if word in self.done.stderr]
            if self.done.exit_code != ABSTAINS or not asked:
                return statuses
            arguments = [*arguments, *self.answers.pop(asked[0])]

    def _lengths(self, arm, unit):
        places, _ = arm.reported()
        lengths = dict(zip("xyz", places.T / METRES[unit], strict=True))
        return lengths | ({} if arm.rail is None else {"rail": arm.along / METRES[unit]})

    def _attitude(self, arm, kind, degrees):
        attitudes, size = arm.reported()[1], math.radians(1) if degrees else 1
        if kind == "quaternion":
            keys, rows = ("qx", "qy", "qz", "qw"), map(quaternion, attitudes)
        else:
            keys, rows = ("yaw", "pitch", "roll"), (np.divide(euler(m), size) for m in attitudes)
        columns = dict(zip(keys, np.array(list(rows)).T, strict=True))
        return {"yaw": columns["yaw"]} if kind == "yaw" else columns

    def _attitude_kind(self, arms):
        """A bare yaw says nothing of a robot that does not stand or hang level."""
        level = all(abs(arm.mount[2, 2]) > 0.9999 for arm in arms)
        return pick(self.rng, "quaternion", "euler", *["yaw"] * level)

    def _degrees(self, arms, kind):
        """Whether angles are in degrees, and whether the headings say so.

        Degrees that stay within two turns cannot be told from radians, so those are stated.
        """
        degrees = kind != "quaternion" and self.rng.random() < 0.5
        widest = (np.abs([*self._attitude(arm, kind, True).values()]).max() for arm in arms)
        if degrees and min(widest) > 13 and self.rng.random() < 0.6:
            self.answers["--angle-unit"] = ["--angle-unit", "deg"]
            return True, ""
        return degrees, " (deg)" * degrees

    def _time(self, start_s, rate=1.0):
        unit = pick(self.rng, *SECONDS)
        stated = unit != "s" and (self.rng.random() < 0.6 or "--time-unit" in self.answers)
        if len(self.arguments) > 1 or self.forms[-1] == "file each":
            stated = True
        if not stated and unit != "s":
            self.answers["--time-unit"] = ["--time-unit", unit]
        return "time" + f" ({unit})" * stated, (start_s + T * rate) / SECONDS[unit]

    def _save(self, name, header, rows, delimiter=","):
        lines = [delimiter.join(header)] * bool(header)
        lines += [delimiter.join("" if v is None else str(v) for v in row) for row in rows]
        (path := self.folder / name).write_text("\n".join(lines) + "\n")
        if self.rng.random() < 0.15:
            with zipfile.ZipFile(zipped := path.with_suffix(".zip"), "w") as archive:
                archive.write(path, f"logs/{name}")
            return zipped
        return path

    def _one_file(self):
        rng, arms = self.rng, self.arms
        self.forms.append(form := pick(rng, "long", "wide", "topics"))
        if form == "topics":
            self.arguments.append(self._topics(arms))
            return
        how = pick(rng, "own", "stated", "unstated")
        unit = None if how == "own" else pick(rng, *(METRES if how == "stated" else ("m", "mm")))
        # Only a factor of a thousand shows for certain.
        if how == "unstated" and any(arm.unit == "in" for arm in arms):
            how = "stated"
        if how == "unstated":
            self.answers["--units"] = ["--units", unit]
        kind = self._attitude_kind(arms)
        degrees, angle_unit = self._degrees(arms, kind)
        heading, t = self._time(self.start_s)
        columns = {}
        for arm in arms:
            lengths = self._lengths(arm, unit or arm.unit)
            columns[arm.name] = {
                k + f" ({unit})" * (how == "stated"): v for k, v in lengths.items()
            }
            attitude = self._attitude(arm, kind, degrees)
            columns[arm.name] |= {key + angle_unit: values for key, values in attitude.items()}
        if form == "wide":
            header = [f"{name}_{key}" for name, own in columns.items() for key in own]
            rows = zip(t, *(v for own in columns.values() for v in own.values()), strict=True)
        else:
            header = ["robot", *dict.fromkeys(key for own in columns.values() for key in own)]
            rows = [
                [t[i], name, *(own[key][i] if key in own else None for key in header[1:])]
                for i, (name, own) in product(range(len(T)), columns.items())
            ]
        self.arguments.append(self._save("log.csv", [heading, *header], rows, pick(rng, *",;\t")))

    def _topics(self, arms):
        """As PlotJuggler saves them: a row for each message, and a set-point beside each pose."""
        header, blocks = ["__time"], []
        for arm in arms:
            lengths, turns = self._lengths(arm, "m"), self._attitude(arm, "quaternion", False)
            fields = {f"pose/position/{axis}": lengths[axis] for axis in "xyz"}
            fields |= {f"pose/orientation/{key[1]}": values for key, values in turns.items()}
            fields["header/stamp"] = self.start_s + T
            own = {f"/{arm.name}/target_pose/{k}": np.full(len(T), v[0]) for k, v in fields.items()}
            own |= {f"/{arm.name}/tcp_pose/{key}": values for key, values in fields.items()}
            if arm.rail is not None:
                own[heading := f"/{arm.name}/slide/data"] = lengths["rail"]
                self.answers[f"{arm.name}.rail="] = ["--columns", f"{arm.name}.rail={heading}"]
            header += own
            blocks.append(own)
        rows = [
            [self.start_s + T[i] + 0.3, *(own[h][i] if h in own else None for h in header[1:])]
            for i, own in product(range(len(T)), blocks)
        ]
        return self._save("topics.csv", header, rows)

    def _file_each(self):
        self.forms.append("file each")
        apart = self.rng.random() < 0.4
        if apart:
            self.answers["--align start"] = ["--align", "start"]
        for arm, start_s in zip(self.arms, (self.start_s, self.start_s + 500 * apart), strict=True):
            # The time of day comes from a computer, and not from the robot's slow clock.
            rate = arm.clock_rate if arm.clock_rate < 1 and start_s < 1e9 else 1.0
            write = pick(self.rng, self._ur, self._kuka, self._tum, self._signals, self._headerless)
            path = write(arm, start_s, rate)
            self.forms.append(write.__name__[1:])
            self.arguments.append(f"{arm.name}={path}")

    def _ur(self, arm, start_s, rate):
        lengths = self._lengths(arm, "m")
        pose = [
            *(lengths.pop(k) for k in "xyz"),
            *np.transpose([*map(rotation_vector, arm.reported()[1])]),
        ]
        header = [f"{kind}_TCP_pose_{i}" for kind in ("target", "actual") for i in range(6)]
        columns = [start_s + T * rate, *np.full((6, len(T)), 0.3), *pose, *lengths.values()]
        return self._save(
            f"{arm.name}.csv", ["timestamp", *header, *lengths], np.transpose(columns), " "
        )

    def _kuka(self, arm, start_s, rate):
        lengths, angles = self._lengths(arm, "mm"), self._attitude(arm, "euler", True)
        header = [f"RIst.{axis}" for axis in "ABCXYZ"] + ["EIPos.E1"] * (arm.rail is not None)
        columns = [*angles.values(), *lengths.values(), 1000 * (start_s + T * rate)]
        return self._save(f"{arm.name}.csv", [*header, "IPOC"], np.transpose(columns))

    def _tum(self, arm, start_s, rate):
        """Or something of its shape, with w first."""
        if arm.rail is not None:
            return self._signals(arm, start_s, rate)
        turns = self._attitude(arm, "quaternion", False)
        order = pick(self.rng, list(turns), ["qw", "qx", "qy", "qz"])
        mapping = ",".join(f"{arm.name}.{key}={at}" for at, key in enumerate(order, 5))
        self.answers[f"{arm.name}.qx="] = ["--columns", mapping]
        unit = pick(self.rng, "m", "m", "mm")
        mapping = ",".join(f"{arm.name}.{key}={at}:{unit}" for at, key in enumerate("xyz", 2))
        self.answers[f"{arm.name}.x="] = ["--columns", mapping]
        columns = [start_s + T * rate, *self._lengths(arm, unit).values(), *map(turns.get, order)]
        return self._save(f"{arm.name}.txt", [], np.transpose(columns), " ")

    def _signals(self, arm, start_s, rate):
        """Long headings, with speeds and joints first."""
        unit = pick(self.rng, *METRES)
        heading, t = self._time(start_s, rate)
        columns = {heading: t, "TCP Speed X": 0 * T + 0.4, "TCP Speed Y": 0 * T, "Axis 1 Angle": T}
        for key, values in self._lengths(arm, unit).items():
            columns[
                f"rail [{unit}]" if key == "rail" else f"TCP {key.upper()} Position [{unit}]"
            ] = values
        for key, values in self._attitude(arm, "quaternion", False).items():
            columns[f"TCP Orientation {key[1].upper()}"] = values
        return self._save(f"{arm.name}.csv", columns, np.transpose(list(columns.values())))

    def _headerless(self, arm, start_s, rate):
        unit, ns = pick(self.rng, *METRES), np.round((start_s % 1 + T * rate) * 1e9).astype(int)
        columns = self._lengths(arm, unit) | self._attitude(arm, "quaternion", False)
        entries = [f"{arm.name}.t=1+2"]
        for at, key in enumerate(columns, 3):
            entries.append(f"{arm.name}.{key}={at}" + f":{unit}" * (key[0] != "q"))
        self.answers[f"{arm.name}_raw"] = ["--columns", ",".join(entries)]
        rows = zip(int(start_s) + ns // 10**9, ns % 10**9, *columns.values(), strict=True)
        return self._save(f"{arm.name}_raw.txt", [], rows)

    def _bag(self):
        rng = self.rng
        self.forms.append(form := pick(rng, "own topics", "tf tree", "tf direct", "world topics"))
        bag, t = BagWriter(pick(rng, "ros1", "mcap")), self.start_s + 1 + T
        root = pick(rng, "world", "map", "floor")
        if form != "own topics":
            self.answers["--cell-frame"] = ["--cell-frame", root]
        for arm in self.arms:
            name, (places, attitudes) = arm.name, arm.reported()
            if name == "b" and (ahead_s := pick(rng, 0, 0, 0, 0.2, 3600)):
                bag.ahead_s, self.answers["--offset"] = ahead_s, ["--offset", f"b={-ahead_s}"]
            own = f"{name}_base" if arm.angles else root
            if form in ("tf direct", "world topics"):
                own, places, attitudes = root, arm.place, arm.attitude
            if form == "tf tree" and arm.angles and not arm.rides:
                bag.placed(root, own, arm.origin[0], quaternion(arm.mount))
            for i, now in enumerate(t):
                if form.endswith("topics"):
                    bag.posed(f"/{name}/pose", now, own, places[i], quaternion(attitudes[i]))
                    bag.posed(f"/{name}/cmd_pose", now, own, places[0], quaternion(attitudes[0]))
                else:
                    bag.placed(own, f"{name}_tool", places[i], quaternion(attitudes[i]), now)
                if form == "tf tree" and arm.rides:
                    bag.placed(root, own, arm.origin[i], quaternion(arm.mount), now)
                if arm.rail is not None:
                    bag.joints(f"/{name}/joint_states", now, {"j1": 0.3, "slide": arm.along[i]})
            if form.startswith("tf"):
                self.arguments += ["--link", f"{name}={name}_tool"]
            if arm.rail is not None:
                carriage = own if form == "tf tree" and arm.rides else "slide"
                self.answers[f"--rail {name}="] = ["--rail", f"{name}={carriage}"]
        self.arguments.append(bag.save(self.folder))

    def _recording(self):
        self.forms.append("recording")
        take = Take(self.folder / "recordings", self.cell_text)
        poses = [(arm, self._lengths(arm, arm.unit), arm.reported()[1]) for arm in self.arms]
        for i, (arm, lengths, attitudes) in product(range(len(T)), poses):
            x, y, z, rail = (
                float(lengths[k][i]) if k in lengths else None for k in (*"xyz", "rail")
            )
            stamp, turned = (
                (self.start_s + T[i]) * arm.clock_rate,
                quaternion(attitudes[i]).tolist(),
            )
            take.feed("pose", float(T[i]), arm.name, float(stamp), x, y, None, z, rail, turned)
        take.close()
        self.arguments.append(take.folder.directory)


def campaign(seeds, folder):
    """Count what replay says of a colliding and a clear motion for each seed; list wrong ones."""
    counts, wrong = Counter(), []
    for seed, colliding in product(seeds, (True, False)):
        rng = np.random.default_rng([seed, colliding])
        (own := folder / f"{seed}-{colliding}").mkdir()
        shown = Presentation(rng, own, draw_arms(rng, colliding=colliding))
        first, *_ = statuses = shown.verdicts()
        found = "separation" in shown.done.stdout.lower()
        if statuses[-1] == ABSTAINS:
            counts["no verdict"] += 1
            counts[f"no verdict: {seed}, {colliding}, {shown.forms}: {shown.done.stderr}"] += 1
        elif statuses[-1] == colliding and found == colliding:
            counts["right after asking" if first == ABSTAINS else "right at once"] += 1
        else:
            wrong.append((seed, colliding, shown.forms, statuses))
    return counts, wrong
