// The data, the state that all views share, and small helpers.

const data = JSON.parse(element("data").textContent);

data.robots.forEach((robot, index) => { robot.colour = colourOf(index); });

const WHOLE_RUN = [data.span[0], data.span[1] > data.span[0] ? data.span[1] : data.span[0] + 1];

const state = {
  time: data.span[0],
  window: WHOLE_RUN, // The span that the slider and the charts show.
  moment: null, // What was last jumped to, until the time moves on.
  dragged: null, // The span being dragged out on a chart.
};

/** How many of the sorted `values` are at most `value`. */
function countUpTo(values, value) {
  let low = 0, high = values.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] <= value) low = middle + 1; else high = middle;
  }
  return low;
}

/** Where a robot is at a time. `yaw` is null if it is not known. */
function poseAt(robot, time) {
  const { t, x, y, yaw, margin, rail } = robot.path;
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
    rail: rail ? rail[from] + share * (rail[to] - rail[from]) : null,
    margin: touching.reduce((a, b) => Math.max(a, b), robot.restMargin),
  };
}
