// The view from above.

const TRAIL_S = 3, NOT_DONE = "#b7bfca";
const moving = data.robots.filter((robot) => robot.path);

/** The box [left, bottom, right, top] that holds everything ever drawn. */
const floorBox = boxAround(function* () {
  for (const { path, radius, toolRadius, base, rail } of data.robots) {
    for (const [index, x] of path?.x.entries() ?? []) yield [[x, path.y[index]], Math.max(radius, toolRadius)];
    for (const point of rail ?? (base ? [base] : [])) yield [point, radius / 2];
  }
  for (const point of [...data.sites, ...data.zones.flatMap((zone) => zone.polygon)]) yield [point, 0];
}());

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
  const floor = floorView(prepare(element("floor")), floorBox), { pen } = floor;
  drawGrid(floor, data.units);
  for (const robot of data.robots) drawRail(floor, robot);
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
  const colour = marks.some((mark) => mark.fails) ? FAIL : robot.colour;
  drawFootprint(floor, robot, pose, colour, marks.some((mark) => mark.kind === "stale"));
  drawTrail(floor, robot);
}

function drawTrail({ pen, place }, robot) {
  const { t, x, y } = robot.path;
  const [from, to] = [state.time - TRAIL_S, state.time].map((time) => poseAt(robot, time));
  const points = [[from.x, from.y]];
  for (let i = countUpTo(t, state.time - TRAIL_S); t[i] <= state.time + 1e-6; i++) points.push([x[i], y[i]]);
  if (t[countUpTo(t, state.time + 1e-6) - 1] < state.time) points.push([to.x, to.y]);
  line(pen, points.map(place), robot.colour + "b0", 1.5);
}
