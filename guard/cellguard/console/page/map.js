// The live map, with pan and zoom.

const ROOM = "#fde9c4", OUT_OF_SERVICE = "#5b6675";
const view = { zoom: 1, shift: [0, 0], seen: null, floor: null, last: null };

/** Where to draw a robot: at its pose, at its place if it is excluded, or else at its park. */
function poseOf(robot, status) {
  const live = status?.robots[robot.name];
  if (live?.excluded) {
    const { x, y, radius, rail_from: from, rail_to: to } = live.excluded;
    return { x, y, yaw: null, rail: from === null ? null : (from + to) / 2, margin: 0, doubt: radius };
  }
  if (live && live.x !== null) return live;
  return status ? null : { x: robot.park[0], y: robot.park[1], yaw: 0, rail: null, margin: 0 };
}

/** The box of the layout. It grows to hold wherever robots have been, so that the map stays still. */
function fittedBox(layout, shown) {
  const circles = [...layout.zones.flatMap((zone) => zone.polygon), ...view.seen ?? []].map((point) => [point, 0]);
  const size = (robot) => Math.max(robot.radius, robot.toolRadius) + (robot.roomAtRest ?? 0);
  for (const robot of layout.robots) {
    for (const point of [robot.park, ...robot.rail ?? (robot.base ? [robot.base] : [])]) circles.push([point, size(robot)]);
  }
  for (const [robot, pose] of shown) circles.push([[pose.x, pose.y], size(robot)]);
  const [left, bottom, right, top] = boxAround(circles);
  view.seen = [[left, bottom], [right, top]];
  const [x, y] = [(left + right) / 2 + view.shift[0], (bottom + top) / 2 + view.shift[1]];
  const [across, up] = [right - left, top - bottom].map((side) => (0.54 * side) / view.zoom);
  return [x - across, y - up, x + across, y + up];
}

function drawMap(layout, status, job) {
  view.last = [layout, status, job];
  const shown = layout.robots.map((robot) => [robot, poseOf(robot, status)]).filter(([, pose]) => pose);
  const fontSize = Math.round(parseFloat(getComputedStyle(document.body).fontSize) * 0.8);
  const floor = view.floor = floorView(prepare(element("map"), fontSize, devicePixelRatio), fittedBox(layout, shown));
  for (const [robot, pose] of shown) {
    const room = status ? status.room_to_stop?.[robot.name] : robot.roomAtRest && Array(16).fill(robot.roomAtRest);
    if (pose.doubt) drawRoom(floor, robot, pose, Array(16).fill(pose.doubt), GRID);
    else if (room) drawRoom(floor, robot, pose, room, ROOM);
  }
  drawGrid(floor, layout.units);
  const causes = status?.state === "run" ? [] : [status?.cause, ...status?.standing ?? []].filter(Boolean);
  for (const zone of layout.zones) drawZone(floor, zone, causes.some((cause) => cause.zone === zone.name));
  for (const robot of layout.robots) {
    drawRail(floor, robot);
    drawReach(floor, robot);
    for (const { x, y } of job?.robots[robot.name]?.targets ?? []) {
      paint(floor.pen, circle(floor.place([x, y]), 3), robot.colour, "00");
    }
  }
  for (const [robot, pose] of shown) {
    const blamed = causes.some((cause) => cause.robots.includes(robot.name));
    const colour = pose.doubt ? OUT_OF_SERVICE : blamed ? FAIL : robot.colour;
    drawFootprint(floor, robot, pose, colour, !status || pose.age_s > layout.staleAfter);
    drawAxes(floor, robot, pose);
  }
  for (const [robot, pose] of shown) drawName(floor, robot, pose, shown);
}

/** `room` is how far the tool may get in evenly spread directions. The footprint goes with it. */
function drawRoom({ pen, scale, place }, robot, pose, room, colour) {
  const step = (2 * Math.PI) / room.length;
  const corners = room.map((ahead, index) => {
    const aside = (room[(index + 1) % room.length] - ahead * Math.cos(step)) / Math.sin(step);
    const [cos, sin] = [Math.cos(index * step), Math.sin(index * step)];
    return place([pose.x + ahead * cos - aside * sin, pose.y + ahead * sin + aside * cos]);
  });
  const shapes = [[outline(corners), 2 * Math.max(robot.radius, robot.toolRadius)]];
  const base = robot.armWidth && place(baseAt(robot, pose));
  if (base) shapes.push(...corners.map((corner, index) => [outline([base, corner, corners.at(index - 1)]), robot.armWidth]));
  for (const [path, width] of shapes) {
    Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineWidth: width * scale });
    pen.fill(path);
    pen.stroke(path);
  }
}

function drawReach({ pen, scale, place }, { reach, base, rail, colour }) {
  if (!reach) return;
  const [from, to] = (rail ?? [base, base]).map(place);
  const along = Math.atan2(to[1] - from[1], to[0] - from[0]), path = new Path2D();
  path.arc(...from, reach * scale, along + Math.PI / 2, along - Math.PI / 2);
  path.arc(...to, reach * scale, along - Math.PI / 2, along + Math.PI / 2);
  path.closePath();
  pen.setLineDash([6, 6]);
  Object.assign(pen, { strokeStyle: colour + "70", lineWidth: 1 }).stroke(path);
  pen.setLineDash([]);
}

/** The robot's own axes, as far as they show from above. */
function drawAxes({ pen, place }, robot, pose) {
  if (!robot.frame) return;
  const { origin, onRail, axes } = robot.frame, [dx, dy] = onRail ? baseAt(robot, pose) : [0, 0];
  const [x, y] = place([origin[0] + dx, origin[1] + dy]);
  axes.forEach(([east, north], index) => {
    if (Math.hypot(east, north) < 0.2) return;
    line(pen, [[x, y], [x + 30 * east, y - 30 * north]], INK, 2);
    label(pen, "xyz"[index], x + 38 * east, y - 38 * north, INK);
  });
}

function redrawMap() {
  if (view.last) drawMap(...view.last);
}

/** Zoom so that the point under `pixel` stays there; by default the middle does. */
function zoomBy(factor, pixel) {
  const before = pixel && view.floor?.pointAt(pixel);
  view.zoom = clamp(view.zoom * factor, 0.1, 500);
  redrawMap();
  if (before) panTo(before, pixel);
}

function panTo(point, pixel) {
  const there = view.floor.pointAt(pixel);
  view.shift = view.shift.map((shift, axis) => shift + point[axis] - there[axis]);
  redrawMap();
}

function listenToMap(canvas) {
  const fingers = new Map(), pixel = (event) => [event.offsetX, event.offsetY];
  const spread = ([a, b]) => Math.hypot(a[0] - b[0], a[1] - b[1]);
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    fingers.set(event.pointerId, pixel(event));
  };
  canvas.onpointermove = (event) => {
    const last = fingers.get(event.pointerId), before = [...fingers.values()];
    if (!last || !view.floor) return;
    fingers.set(event.pointerId, pixel(event));
    if (fingers.size === 2) zoomBy(spread([...fingers.values()]) / spread(before) || 1);
    else panTo(view.floor.pointAt(last), pixel(event));
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => fingers.delete(event.pointerId);
  canvas.onwheel = (event) => {
    event.preventDefault();
    zoomBy(event.deltaY < 0 ? 1.2 : 1 / 1.2, pixel(event));
  };
  element("zoom-in").onclick = () => zoomBy(1.5);
  element("zoom-out").onclick = () => zoomBy(1 / 1.5);
  element("zoom-fit").onclick = () => {
    Object.assign(view, { zoom: 1, shift: [0, 0], seen: null });
    redrawMap();
  };
}
