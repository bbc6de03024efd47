// The data, the state that all views share, and small helpers.

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);

const INK = "#1b2430", SOFT = "#5b6675", GRID = "#e9edf1", FAIL = "#c2261d", NOTICE = "#d98a12";
// Red and amber are kept for findings.
const PALETTE = ["#1f6fc4", "#12917c", "#8a55c4", "#7a8b1c", "#1a9fc9", "#b8569b", "#8a6642", "#4b56a0"];
data.robots.forEach((robot, index) => { robot.colour = PALETTE[index % PALETTE.length]; });

const WHOLE_RUN = [data.span[0], data.span[1] > data.span[0] ? data.span[1] : data.span[0] + 1];

const state = {
  time: data.span[0],
  window: WHOLE_RUN, // The span that the slider and the charts show.
  moment: null, // What was last jumped to, until the time moves on.
  dragged: null, // The span being dragged out on a chart.
};

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const trimmed = (value, digits) => String(Number(value.toPrecision(digits)));

/** How many of the sorted `values` are at most `value`. */
function countUpTo(values, value) {
  let low = 0, high = values.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] <= value) low = middle + 1; else high = middle;
  }
  return low;
}

/** About `count` round numbers from `low` to `high`. */
function ticks(low, high, count) {
  const rough = (high - low) / Math.max(count, 1);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(15)));
}

/** Where a robot is at a time. `yaw` is null if it is not known. */
function poseAt(robot, time) {
  const { t, x, y, yaw, margin } = robot.path;
  const from = clamp(countUpTo(t, time) - 1, 0, t.length - 1), to = Math.min(from + 1, t.length - 1);
  const share = t[to] > t[from] ? clamp((time - t[from]) / (t[to] - t[from]), 0, 1) : 0;
  const oriented = yaw && yaw[from] !== null && yaw[to] !== null;
  const turn = oriented && Math.atan2(Math.sin(yaw[to] - yaw[from]), Math.cos(yaw[to] - yaw[from]));
  // A margin steps at a corner, and the larger one counts there.
  const touching = margin ? margin.slice(Math.max(countUpTo(t, time - 2e-6) - 1, 0), from + 1) : [];
  return {
    x: x[from] + share * (x[to] - x[from]),
    y: y[from] + share * (y[to] - y[from]),
    yaw: oriented ? yaw[from] + share * turn : null,
    margin: touching.reduce((a, b) => Math.max(a, b), robot.restMargin),
  };
}

/** A cleared drawing context in CSS pixels, sharp on any screen, and its size. */
function prepare(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const density = Math.max(devicePixelRatio, 2);
  canvas.width = width * density;
  canvas.height = height * density;
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  pen.font = `11px ${getComputedStyle(canvas).fontFamily}`;
  pen.textBaseline = "middle";
  pen.lineJoin = "round";
  return { pen, width, height };
}

function line(pen, points, colour, width = 1, dash = []) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.setLineDash(dash);
  pen.stroke();
  pen.setLineDash([]);
}

function label(pen, text, x, y, colour = SOFT, textAlign = "center", maxWidth = undefined) {
  Object.assign(pen, { fillStyle: colour, textAlign });
  pen.fillText(text, x, y, maxWidth);
}

function circle([x, y], radius) {
  const path = new Path2D();
  path.arc(x, y, radius, 0, 2 * Math.PI);
  return path;
}

function outline(points) {
  const path = new Path2D();
  for (const [x, y] of points) path.lineTo(x, y);
  path.closePath();
  return path;
}

/** Fill a path at an opacity, in hexadecimal, and draw its edge. */
function paint(pen, path, colour, opacity) {
  Object.assign(pen, { fillStyle: colour + opacity, strokeStyle: colour, lineWidth: 1.5 });
  pen.fill(path);
  pen.stroke(path);
}
