// A cell seen from above: its grid, zones, rails and footprints.

/** The box [left, bottom, right, top] that holds some circles, each [centre, radius]. */
function boxAround(circles) {
  let box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [[x, y], room] of circles) {
    box = [Math.min(box[0], x - room), Math.min(box[1], y - room),
           Math.max(box[2], x + room), Math.max(box[3], y + room)];
  }
  return box[0] < box[2] ? box : [-1, -1, 1, 1];
}

/** Fits a box on a prepared canvas. `place` turns the cell's points into pixels, `pointAt` back. */
function floorView({ pen, width, height }, [left, bottom, right, top]) {
  const scale = Math.min(Math.max(width - 70, 1) / (right - left), Math.max(height - 44, 1) / (top - bottom));
  const originX = (width + 30 - scale * (left + right)) / 2;
  const originY = (height - 14 + scale * (bottom + top)) / 2;
  return {
    pen, width, height, scale,
    place: ([x, y]) => [originX + scale * x, originY - scale * y],
    pointAt: ([across, down]) => [(across - originX) / scale, (originY - down) / scale],
  };
}

function drawGrid({ pen, width, height, scale, place, pointAt }, units) {
  const [left, top] = pointAt([0, 0]);
  const span = Math.max(width, height) / scale, lines = Math.max(width, height) / 55;
  for (const x of ticks(left, left + span, lines)) {
    const [across] = place([x, 0]);
    if (across < 44 || across > width - 14) continue;
    line(pen, [[across, 0], [across, height - 16]], GRID);
    label(pen, x, across, height - 7);
  }
  for (const y of ticks(top - span, top, lines)) {
    const [, down] = place([0, y]);
    if (down < 6 || down > height - 24) continue;
    line(pen, [[36, down], [width, down]], GRID);
    label(pen, y, 32, down, SOFT, "right", 32);
  }
  label(pen, units, 32, height - 7, SOFT, "right");
}

function drawZone({ pen, place }, zone, entered) {
  const corners = zone.polygon.map(place);
  paint(pen, outline(corners), entered ? FAIL : SOFT, "22");
  const [x, y] = corners.reduce((a, b) => (b[1] < a[1] || (b[1] === a[1] && b[0] < a[0]) ? b : a));
  label(pen, zone.name, x, y - 8, SOFT, "left");
}

function drawRail({ pen, place }, { rail }) {
  if (rail) line(pen, rail.map(place), "#b7bfca", 5);
}

/** Where a robot's base is at a pose. By default a carriage is nearest to the tool. */
function baseAt({ base, rail }, pose) {
  if (!rail) return base;
  const [[x0, y0], [x1, y1]] = rail, length = Math.hypot(x1 - x0, y1 - y0);
  const nearest = clamp(((pose.x - x0) * (x1 - x0) + (pose.y - y0) * (y1 - y0)) / length, 0, length);
  const share = (pose.rail ?? nearest) / length;
  return [x0 + share * (x1 - x0), y0 + share * (y1 - y0)];
}

/** `pose` has x, y, yaw (null if unknown), rail and margin. A robot that is not known to be there is hollow. */
function drawFootprint({ pen, scale, place }, robot, pose, colour, hollow) {
  const centre = place([pose.x, pose.y]), base = baseAt(robot, pose);
  const radius = pose.yaw === null ? Math.max(robot.radius, robot.toolRadius) : robot.radius;
  const margin = Math.min(pose.margin * scale, 1e4);

  // Each part is a core, drawn to its own size and then fainter with the margin.
  const parts = [[circle(centre, radius * scale), 0]];
  if (robot.armWidth) parts.push([outline([place(base), centre]), robot.armWidth * scale]);
  if (robot.tool && pose.yaw !== null) {
    const cos = Math.cos(pose.yaw), sin = Math.sin(pose.yaw);
    const turned = robot.tool.map(([u, v]) => [pose.x + u * cos - v * sin, pose.y + u * sin + v * cos]);
    parts.push([outline(turned.map(place)), 0]);
  }
  pen.lineCap = "round";
  for (const [path, width] of parts) {
    for (const [lineWidth, opacity] of [[margin && width + 2 * margin, "1c"], [width, hollow ? "20" : "48"]]) {
      if (lineWidth) Object.assign(pen, { lineWidth, strokeStyle: colour + opacity }).stroke(path);
    }
    pen.setLineDash(hollow ? [4, 4] : []);
    if (!width) paint(pen, path, colour, hollow ? "00" : "30");
    pen.setLineDash([]);
  }
  if (base) {
    const [x, y] = place(base);
    if (!robot.armWidth) line(pen, [[x, y], centre], robot.colour + "70", 1, [2, 4]);
    Object.assign(pen, { fillStyle: robot.colour }).fillRect(x - 4, y - 4, 8, 8);
  }
  paint(pen, circle(centre, 2), robot.colour, "ff");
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
