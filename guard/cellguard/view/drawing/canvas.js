// Small helpers for drawing on a canvas.

const INK = "#1b2430", SOFT = "#5b6675", GRID = "#e9edf1", FAIL = "#c2261d", NOTICE = "#d98a12";
// Red and amber are kept for findings.
const PALETTE = ["#1f6fc4", "#12917c", "#8a55c4", "#7a8b1c", "#1a9fc9", "#b8569b", "#8a6642", "#4b56a0"];

const element = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const colourOf = (index) => PALETTE[index % PALETTE.length];

/** A number to so many figures, never with an exponent. */
const trimmed = (value, digits) => (Number(value.toFixed(9)) + 0).toLocaleString("en", {
  maximumSignificantDigits: Math.max(digits, Math.floor(Math.log10(Math.abs(value) || 1)) + 1), useGrouping: false,
});

/** Unix seconds as the local time of day. */
const timeOfDay = (unix) => new Date(unix * 1000).toLocaleTimeString([], { hourCycle: "h23" });

/** About `count` round numbers from `low` to `high`. */
function ticks(low, high, count) {
  const rough = (high - low) / Math.max(count, 1);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(15)));
}

/** A cleared drawing context in CSS pixels, sharp on any screen, and its size. */
function prepare(canvas, fontSize = 11, density = Math.max(devicePixelRatio, 2)) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * density;
  canvas.height = height * density;
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  pen.font = `${fontSize}px ${getComputedStyle(canvas).fontFamily}`;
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
