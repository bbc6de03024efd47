// Clearance over time and the Gantt chart, on one time axis.

const GUTTER = 76, RIGHT = 12, AXIS = 20, CURVE = "#27496d";
const LANE = data.robots.length > 12 ? 13 : 22;
const BAR_COLOURS = {
  task: "#5f84ad", poses: "#5f84ad", hold: "#d3dae2", change: "#8a55c4", down: "#2f3640", excluded: "#2f3640",
  stale: NOTICE,
};
const barColour = (kind) => (Object.hasOwn(BAR_COLOURS, kind) ? BAR_COLOURS[kind] : SOFT);

function timeAxis(canvas) {
  const [start, end] = state.window;
  const perSecond = (canvas.clientWidth - GUTTER - RIGHT) / (end - start);
  return {
    place: (time) => GUTTER + (time - start) * perSecond,
    timeAt: (x) => clamp(start + (x - GUTTER) / perSecond, start, end),
    ticks: ticks(start, end, canvas.clientWidth / (end > 1e6 ? 170 : 90)),
  };
}

function setUpCharts() {
  element("gantt").style.height = `${data.robots.length * LANE + AXIS + 6}px`;
  const kinds = new Set(data.robots.flatMap((robot) => [...new Set(robot.bars?.kind)]));
  const entries = [...kinds].sort().reverse().map((kind) => [kind, barColour(kind)]);
  if (data.marks.some((mark) => mark.fails)) entries.push(["finding", FAIL]);
  if (data.marks.some((mark) => !mark.fails)) entries.push(["notice", NOTICE]);
  for (const [name, colour] of entries) {
    const entry = document.createElement("span"), swatch = document.createElement("i");
    swatch.style.background = colour;
    entry.append(swatch, name);
    element("legend").append(entry);
  }
}

/** Draw the time grid, then `content` and the cursor, all kept to the plot. */
function plot({ pen, width }, axis, bottom, content) {
  pen.save();
  pen.beginPath();
  pen.rect(GUTTER - 2, 0, width - GUTTER - RIGHT + 4, bottom);
  pen.clip();
  const upright = (time) => [[axis.place(time), 0], [axis.place(time), bottom]];
  for (const time of axis.ticks) line(pen, upright(time), GRID);
  content();
  if (state.dragged) band(pen, axis, ...state.dragged, 0, bottom, "#175cb528");
  line(pen, upright(state.time), INK);
  pen.restore();
}

/** A span of time, never so thin that it cannot be seen. */
function band(pen, axis, start, end, top, height, colour, least = 2) {
  const [left, right] = [start, end].map((time) => clamp(axis.place(time), 0, 1e5));
  const width = Math.max(right - left, least);
  pen.fillStyle = colour;
  pen.fillRect((left + right - width) / 2, top, width, height);
}

function drawClearance() {
  const sheet = prepare(element("clearance")), { pen, width, height } = sheet;
  const axis = timeAxis(element("clearance"));
  const { t, clearance } = data.trace;
  if (!t.length) return label(pen, "There is no second robot or zone to be clear of.", width / 2, height / 2);

  // Every point in the window is drawn, so no minimum is lost however narrow it is.
  const first = Math.max(countUpTo(t, state.window[0] - 1e-6) - 1, 0);
  const values = clearance.slice(first, countUpTo(t, state.window[1]) + 1);
  const low = values.reduce((a, b) => Math.min(a, b), 0);
  const high = values.reduce((a, b) => Math.max(a, b), Math.max(data.margin, low + 1e-3));
  const level = (value) => 8 + ((high - value) / (high - low)) * (height - 20);
  const across = (value) => [[GUTTER, level(value)], [width - RIGHT, level(value)]];
  for (const value of ticks(low, high, 5)) {
    line(pen, across(value), GRID);
    label(pen, value, GUTTER - 8, level(value), SOFT, "right");
  }
  plot(sheet, axis, height, () => {
    pen.fillStyle = FAIL + "0e";
    pen.fillRect(GUTTER, level(data.margin), width - GUTTER - RIGHT, height);
    for (const mark of data.marks.filter(({ kind }) => ["separation", "zone", "stale"].includes(kind))) {
      band(pen, axis, mark.start, mark.end, 0, height, mark.fails && mark.kind !== "stale" ? "#f3cbc8" : "#f8e4c2");
    }
    line(pen, across(data.margin), FAIL, 1, [4, 3]);
    const points = values.map((value, index) => [axis.place(t[first + index]), level(value)]);
    if (first + values.length === t.length) points.push([axis.place(WHOLE_RUN[1]), points.at(-1)[1]]);
    line(pen, points, CURVE, 1.25);
  });
  const least = values.reduce((best, value, index) => (value < values[best] ? index : best), 0);
  const x = axis.place(t[first + least]);
  if (x >= GUTTER - 1 && x <= width - RIGHT + 1) paint(pen, circle([x, level(values[least])], 3), CURVE, "ff");
}

function drawGantt() {
  const sheet = prepare(element("gantt")), { pen, height } = sheet;
  const axis = timeAxis(element("gantt"));
  const laneTop = (lane) => 6 + lane * LANE;
  for (const time of axis.ticks) label(pen, `${time} s`, Math.min(axis.place(time), sheet.width - 24), height - 9);
  data.robots.forEach(({ name, colour }, lane) => {
    const short = name.length > 13 ? `${name.slice(0, 6)}…${name.slice(-6)}` : name;
    label(pen, short, GUTTER - 8, laneTop(lane + 0.5), colour, "right", GUTTER - 8);
  });
  plot(sheet, axis, height - AXIS, () => data.robots.forEach((robot, lane) => {
    if (robot.bars) drawBars(pen, axis, robot.bars, laneTop(lane) + 3, LANE - 6);
    for (const mark of data.marks.filter(({ robots }) => robots.includes(robot.name))) {
      band(pen, axis, mark.start, mark.end, laneTop(lane) + LANE - 6, 5, mark.fails ? FAIL : NOTICE, 4);
    }
  }));
}

function drawBars(pen, axis, bars, top, height) {
  const [from, to] = state.window;
  for (let i = 0; i < bars.start.length && bars.start[i] <= to; i++) {
    if (bars.end[i] < from) continue;
    const left = axis.place(Math.max(bars.start[i], from)), right = axis.place(Math.min(bars.end[i], to));
    // Narrow bars take whole half pixels, which keeps a run of them solid.
    const edge = Math.floor(left * 2) / 2, width = right - left;
    pen.fillStyle = barColour(bars.kind[i]);
    pen.fillRect(edge, top, width > 8 ? width - 1 : Math.ceil(right * 2) / 2 - edge, height);
    if (width > 30 && height > 10 && bars.label?.[i] && pen.measureText(bars.label[i]).width < width - 6) {
      label(pen, bars.label[i], (left + right) / 2, top + height / 2, bars.kind[i] === "hold" ? INK : "white");
    }
  }
}

/** What lies under the pointer on a chart, in words. */
function pointedAt(canvas, x, y) {
  const axis = timeAxis(canvas), time = axis.timeAt(x);
  if (canvas.id === "gantt") {
    const { name, bars } = data.robots[Math.floor((y - 6) / LANE)] ?? {};
    const i = bars ? countUpTo(bars.start, time) - 1 : -1;
    if (i < 0 || bars.end[i] < time) return "";
    return `${name}: ${bars.kind[i]} ${bars.label?.[i] ?? ""} from ${trimmed(bars.start[i], 6)} s to ${trimmed(bars.end[i], 6)} s`;
  }
  const { t, clearance, pair, pairs } = data.trace;
  if (!t.length) return "";
  let least = Math.max(countUpTo(t, axis.timeAt(x - 3)) - 1, 0);
  for (let i = least; t[i] <= axis.timeAt(x + 3); i++) if (clearance[i] < clearance[least]) least = i;
  return `${pairs[pair[least]]}: ${trimmed(clearance[least], 4)} ${data.units} at ${Number(t[least].toFixed(3))} s`;
}
