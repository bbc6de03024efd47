// The controls: play, seek, zoom and jump to a moment.

const SPEEDS = [0.1, 0.25, 1, 4, 15, 60, 300, 1500];
const CLOSE_UP_S = 5, NARROWEST_S = 0.01;
let frame = null; // The pending animation frame, while playing.

function draw() {
  const [min, max] = state.window;
  Object.assign(element("slider"), { min, max }).value = state.time;
  element("time").value = Number(state.time.toFixed(3));
  element("clock").value = data.origin === null ? "" : timeOfDay(data.origin + state.time);
  element("show-all").hidden = state.window === WHOLE_RUN;
  drawFloor();
  drawClearance();
  drawGantt();
}

function seek(time, moment = null) {
  state.time = clamp(time, ...WHOLE_RUN);
  state.moment = moment;
  const [start, end] = state.window;
  if (state.time < start || state.time > end) state.window = windowFrom(state.time, end - start);
  draw();
}

function windowFrom(start, length) {
  if (length >= WHOLE_RUN[1] - WHOLE_RUN[0]) return WHOLE_RUN;
  const from = clamp(start, WHOLE_RUN[0], WHOLE_RUN[1] - length);
  return [from, Math.min(from + length, WHOLE_RUN[1])];
}

/** Show a span of time, and pick the speed that plays it in at most a minute. */
function zoom(start, end) {
  state.window = windowFrom(start, Math.max(end - start, NARROWEST_S));
  const length = state.window[1] - state.window[0];
  element("speed").value = SPEEDS.find((speed) => speed >= 1 && length / speed <= 60) ?? SPEEDS.at(-1);
}

function play() {
  if (state.time >= WHOLE_RUN[1]) seek(WHOLE_RUN[0]);
  let last = null;
  const step = (now) => {
    frame = requestAnimationFrame(step);
    seek(state.time + ((now - (last ?? now)) / 1000) * element("speed").value);
    last = now;
    if (state.time >= WHOLE_RUN[1]) pause();
  };
  frame = requestAnimationFrame(step);
  element("play").textContent = "Pause";
}

function pause() {
  cancelAnimationFrame(frame);
  frame = null;
  element("play").textContent = "Play";
}

function jumpTo(button) {
  const moment = JSON.parse(button.dataset.moment);
  const room = Math.max(CLOSE_UP_S, (moment.end - moment.start) / 2);
  pause();
  zoom(moment.start - room, moment.end + room);
  seek(moment.at, moment);
  document.querySelector("[aria-current]")?.removeAttribute("aria-current");
  button.setAttribute("aria-current", "true");
  element("view").scrollIntoView({ block: "nearest" });
}

function listenToChart(canvas) {
  let pressed = null;
  const dragged = (x) => [pressed, x].sort((a, b) => a - b).map(timeAxis(canvas).timeAt);
  canvas.onpointerdown = (event) => {
    pressed = event.offsetX;
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    element("pointed").value = pointedAt(canvas, event.offsetX, event.offsetY);
    if (pressed === null) return;
    state.dragged = dragged(event.offsetX);
    draw();
  };
  canvas.onpointerup = (event) => {
    if (pressed === null) return;
    const [start, end] = dragged(event.offsetX);
    if (Math.abs(event.offsetX - pressed) > 4) zoom(start, end);
    pressed = state.dragged = null;
    seek(start);
  };
  canvas.onpointercancel = () => { pressed = state.dragged = null; };
  canvas.onpointerleave = () => { element("pointed").value = ""; };
}

element("speed").append(...SPEEDS.map((speed) => new Option(`${speed}×`, speed)));
element("thinned").hidden = !data.robots.some((robot) => robot.path?.thinned);
element("play").onclick = () => (frame === null ? play() : pause());
element("slider").oninput = (event) => seek(event.target.valueAsNumber);
element("time").onfocus = pause;
element("time").onchange = (event) => seek(event.target.value ? event.target.valueAsNumber : state.time);
element("show-all").onclick = () => { zoom(...WHOLE_RUN); draw(); };
for (const button of document.querySelectorAll("[data-moment]")) button.onclick = () => jumpTo(button);
for (const when of data.origin === null ? [] : document.querySelectorAll(".finding .when")) {
  when.prepend(`${timeOfDay(data.origin + JSON.parse(when.parentNode.dataset.moment).start)} · `);
}
listenToChart(element("clearance"));
listenToChart(element("gantt"));
addEventListener("resize", draw);
matchMedia("print").onchange = draw;
setUpCharts();
zoom(...WHOLE_RUN);
// The page opens on the closest approach, which is also what it prints.
const opening = JSON.parse(document.querySelector("[data-moment]")?.dataset.moment ?? "null");
seek(opening?.at ?? state.time, opening);
