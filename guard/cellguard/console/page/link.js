// Asking the console for the state, and sending it commands.
//
// An answer is good for a short time from when it was asked for. So neither a slow link nor a
// silent one can leave an old state on the screen.

const EVERY_MS = 100, PATIENCE_MS = 2000;
const known = { layout: null, layoutId: "", history: 0 };
let expiry = null, veil = null;

const ask = (path, options = {}) => fetch(path, {
  headers: { Authorization: `Bearer ${localStorage.secret ?? ""}`, "Content-Type": "application/json" },
  ...options,
});

function showOffline() {
  veil?.cancel();
  showBanner("offline", "NO LINK", "The state of the cell is unknown.", "this page cannot reach its console; check the network, and that cellguard console runs");
  showJob(null);
  if (known.layout) showRobots(known.layout, null, null);
}

function show(snapshot, leftMs) {
  if (snapshot.layout) {
    Object.assign(known, { layout: snapshot.layout, layoutId: snapshot.layout_id });
    known.layout.robots.forEach((robot, index) => { robot.colour = colourOf(index); });
    view.seen = null;
    buildRobots(known.layout, chooseRobot);
  }
  addHistory(snapshot.history);
  known.history = snapshot.history.at(-1)?.n ?? known.history;
  if (leftMs <= 0) return;
  clearTimeout(expiry);
  expiry = setTimeout(showOffline, leftMs + 2 * EVERY_MS);
  // The browser runs this itself, so it covers the banner even if our script hangs.
  veil?.cancel();
  veil = element("veil").animate({ opacity: [0, 1] }, { duration: leftMs + 2.5 * EVERY_MS, easing: "step-end", fill: "forwards" });
  write(element("file"), snapshot.file);
  showState(snapshot);
  showNotes(snapshot, known.layout);
  showRobots(known.layout, snapshot.status, snapshot.job);
  showJob(snapshot.job);
  drawMap(known.layout, snapshot.status, snapshot.job);
}

async function poll() {
  const asked = performance.now();
  try {
    const response = await ask(`api/state?layout=${known.layoutId}&since=${known.history}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (response.status === 401 && !element("login").open) element("login").showModal();
    if (response.ok) {
      const snapshot = await response.json();
      element("login").close();
      show(snapshot, asked + 1000 * snapshot.valid_s - performance.now());
    }
  } catch {
    showOffline();
  }
  setTimeout(poll, element("login").open ? 5 * EVERY_MS : asked + EVERY_MS - performance.now());
}

function say(text, refused) {
  Object.assign(element("answer"), { value: text, className: refused ? "refused" : "" });
}

async function command(label, message) {
  say(`${label}…`, false);
  try {
    const body = JSON.stringify({ ...message, by: element("operator").value });
    const response = await ask("api/command", { method: "POST", body, signal: AbortSignal.timeout(12000) });
    const { ok, reason } = response.ok ? await response.json() : { reason: await response.text() };
    say(ok ? `${label} done at ${timeOfDay(Date.now() / 1000)}` : `${label} refused: ${reason}`, !ok);
  } catch {
    say(`${label} may not have reached the guard: there is no link`, true);
  }
}

function chooseRobot(robot, include) {
  if (include) return command("Include", { cmd: "include", robot });
  write(element("exclusion-title"), `Exclude ${robot}?`);
  element("place").value = "";
  element("place").setCustomValidity("");
  element("exclusion-form").onsubmit = (event) => {
    event.preventDefault();
    const text = element("place").value.trim(), at = text ? text.split(/\s*,\s*|\s+/).map(parseNumber) : null;
    if (at && !(at.length >= 2 && at.length <= 3 && at.every(Number.isFinite))) {
      element("place").setCustomValidity("Give x, y or x, y, rail, with decimal points: 4.5, -2");
      return element("place").reportValidity();
    }
    element("exclusion").close();
    command("Exclude", { cmd: "exclude", robot, at });
  };
  element("exclusion").show();
}

const parseNumber = (text) => (text === "" ? NaN : Number(text));

element("stop").onclick = () => command("Stop", { cmd: "stop" });
element("reset").onclick = () => command("Reset", { cmd: "reset" });
element("recover").onclick = () => command("Recover", { cmd: "reset", recover: true });
element("reload").onclick = () => command("Reload", { cmd: "reload" });
element("accept-lag").onclick = () => {
  if (confirm("Accept the lag only if you know that the robot's clock was paused or set. A real delay would blind the guard.")) {
    command("Reset", { cmd: "reset", accept_lag: true });
  }
};
element("commands").onsubmit = (event) => event.preventDefault();
element("place").oninput = (event) => event.target.setCustomValidity("");
element("exclusion-cancel").onclick = () => element("exclusion").close();
element("login-form").onsubmit = (event) => {
  event.preventDefault();
  localStorage.secret = element("secret").value.trim().replace(/[^!-~]/g, "?");
  element("secret").value = "";
};
listenToMap(element("map"));
addEventListener("resize", redrawMap);
poll();
