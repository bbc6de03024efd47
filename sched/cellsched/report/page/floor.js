// The view from above.

const TRAIL_S = 3, NOT_DONE = "#b7bfca";
const moving = data.robots.filter((robot) => robot.path);

/** The box [left, bottom, right, top] that holds everything ever drawn. */
const floorBox = (() => {
  let box = [Infinity, Infinity, -Infinity, -Infinity];
  const hold = ([x, y], room = 0) => {
    box = [Math.min(box[0], x - room), Math.min(box[1], y - room),
           Math.max(box[2], x + room), Math.max(box[3], y + room)];
  };
  for (const { path, radius, toolRadius, base } of data.robots) {
    path?.x.forEach((x, index) => hold([x, path.y[index]], Math.max(radius, toolRadius)));
    if (base) hold(base, radius / 2);
  }
  for (const point of [...data.sites, ...data.zones.flatMap((zone) => zone.polygon)]) hold(point);
  return box[0] < box[2] ? box : [-1, -1, 1, 1];
})();

// Where each robot does its tasks, and when each is done.
for (const robot of moving) {
  const bars = robot.bars ?? { kind: [] };
  robot.tasks = bars.kind.flatMap((kind, index) => kind !== "task" ? [] : [{
    ...poseAt(robot, (bars.start[index] + bars.end[index]) / 2), done: bars.end[index],
  }]);
}

const siteCount = Math.max(data.sites.length, ...moving.map((robot) => robot.tasks.length));
const DOT = siteCount < 100 ? 5 : siteCount < 5000 ? 2 : 0.5;

function drawFloor() {
  const { pen, width, height } = prepare(element("floor"));
  const [left, bottom, right, top] = floorBox;
  const scale = Math.min(Math.max(width - 70, 1) / (right - left), Math.max(height - 44, 1) / (top - bottom));
  const originX = (width + 30 - scale * (left + right)) / 2;
  const originY = (height - 14 + scale * (bottom + top)) / 2;
  const floor = { pen, scale, place: ([x, y]) => [originX + scale * x, originY - scale * y] };

  const span = Math.max(width, height) / scale, lines = Math.max(width, height) / 55;
  for (const x of ticks(-originX / scale, -originX / scale + span, lines)) {
    const [across] = floor.place([x, 0]);
    if (across < 44 || across > width - 14) continue;
    line(pen, [[across, 0], [across, height - 16]], GRID);
    label(pen, x, across, height - 7);
  }
  for (const y of ticks(originY / scale - span, originY / scale, lines)) {
    const [, down] = floor.place([0, y]);
    if (down < 6 || down > height - 24) continue;
    line(pen, [[36, down], [width, down]], GRID);
    label(pen, y, 32, down, SOFT, "right", 32);
  }
  label(pen, data.units, 32, height - 7, SOFT, "right");

  const active = data.marks.filter(
    (mark) => mark.start - 1e-6 <= state.time && state.time <= mark.end + 1e-6);
  for (const zone of data.zones) {
    drawZone(floor, zone, active.some((mark) => mark.fails && mark.zone === zone.name));
  }
  drawSites(floor);
  const shown = moving.map((robot) => [robot, shownPose(robot)]);
  for (const [robot, pose] of shown) {
    drawRobot(floor, robot, pose, active.filter((mark) => mark.robots.includes(robot.name)));
  }
  for (const [robot, pose] of shown) drawName(floor, robot, pose, shown);
  if (state.moment && !state.moment.robots.length) {
    for (const point of state.moment.positions) paint(pen, circle(floor.place(point), 7), FAIL, "40");
  }
}

/** A moment may put a robot part way along a move that takes no time, or out of step. */
function shownPose(robot) {
  const point = state.moment?.positions[state.moment.robots.indexOf(robot.name)];
  return { ...poseAt(robot, state.time), ...(point && { x: point[0], y: point[1] }) };
}

function drawZone({ pen, place }, zone, entered) {
  const corners = zone.polygon.map(place);
  paint(pen, outline(corners), entered ? FAIL : SOFT, "22");
  const [x, y] = corners.reduce((a, b) => (b[1] < a[1] || (b[1] === a[1] && b[0] < a[0]) ? b : a));
  label(pen, zone.name, x, y - 8, SOFT, "left");
}

function drawSites({ pen, place }) {
  const dot = (point) => {
    const [x, y] = place(point);
    pen.fillRect(x - DOT / 2, y - DOT / 2, DOT, DOT);
  };
  pen.fillStyle = NOT_DONE;
  data.sites.forEach(dot);
  for (const robot of moving) {
    for (const { x, y, done } of robot.tasks) {
      pen.fillStyle = done <= state.time ? robot.colour : NOT_DONE;
      dot([x, y]);
    }
  }
}

function drawRobot(floor, robot, pose, marks) {
  const { pen, scale, place } = floor;
  const stale = marks.some((mark) => mark.kind === "stale");
  const colour = marks.some((mark) => mark.fails) ? FAIL : robot.colour;
  const centre = place([pose.x, pose.y]);
  const radius = pose.yaw === null ? Math.max(robot.radius, robot.toolRadius) : robot.radius;
  const margin = Math.min(pose.margin * scale, 1e4);

  // Each part is a core, drawn to its own size and then fainter with the margin.
  const parts = [[circle(centre, radius * scale), 0]];
  if (robot.armWidth) parts.push([outline([place(robot.base), centre]), robot.armWidth * scale]);
  if (robot.tool && pose.yaw !== null) {
    const cos = Math.cos(pose.yaw), sin = Math.sin(pose.yaw);
    const turned = robot.tool.map(([u, v]) => [pose.x + u * cos - v * sin, pose.y + u * sin + v * cos]);
    parts.push([outline(turned.map(place)), 0]);
  }
  pen.lineCap = "round";
  for (const [path, width] of parts) {
    for (const [lineWidth, opacity] of [[margin && width + 2 * margin, "1c"], [width, "48"]]) {
      if (lineWidth) Object.assign(pen, { lineWidth, strokeStyle: colour + opacity }).stroke(path);
    }
    pen.setLineDash(stale ? [4, 4] : []);
    if (!width) paint(pen, path, colour, stale ? "00" : "30");
    pen.setLineDash([]);
  }
  if (robot.base) {
    const [x, y] = place(robot.base);
    if (!robot.armWidth) line(pen, [[x, y], centre], robot.colour + "70", 1, [2, 4]);
    Object.assign(pen, { fillStyle: robot.colour }).fillRect(x - 4, y - 4, 8, 8);
  }
  drawTrail(floor, robot);
  paint(pen, circle(centre, 2), robot.colour, "ff");
}

function drawTrail({ pen, place }, robot) {
  const { t, x, y } = robot.path;
  const [from, to] = [state.time - TRAIL_S, state.time].map((time) => poseAt(robot, time));
  const points = [[from.x, from.y]];
  for (let i = countUpTo(t, state.time - TRAIL_S); t[i] <= state.time + 1e-6; i++) points.push([x[i], y[i]]);
  if (t[countUpTo(t, state.time + 1e-6) - 1] < state.time) points.push([to.x, to.y]);
  line(pen, points.map(place), robot.colour + "b0", 1.5);
}

/** The name goes on the side away from the nearest other robot. */
function drawName({ pen, scale, place }, robot, pose, shown) {
  const distance = (other) => Math.hypot(other.x - pose.x, other.y - pose.y);
  const others = shown.map(([, other]) => other).filter((other) => other !== pose);
  const [nearest] = others.sort((a, b) => distance(a) - distance(b));
  const above = !nearest || (nearest.y === pose.y ? nearest.x > pose.x : nearest.y < pose.y);
  const [x, y] = place([pose.x, pose.y]);
  const down = y + (above ? -1 : 1) * (robot.radius * scale + 9);
  Object.assign(pen, { strokeStyle: "#ffffffd0", lineWidth: 3, textAlign: "center" });
  pen.strokeText(robot.name, x, down);
  label(pen, robot.name, x, down, robot.colour);
}
