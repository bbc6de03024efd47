// Everything that is words. It goes in as text, never as HTML.

const HISTORY = 500;
const sentence = (text) => (text ? text[0].toUpperCase() + text.slice(1) : "");

function make(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

/** Unchanged text is left alone, so that it can be selected and is not read aloud again. */
function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

function showBanner(state, title, cause, remedy) {
  document.body.dataset.state = state;
  document.title = `${title} · cellguard`;
  write(element("state"), title);
  write(element("cause"), cause);
  write(element("remedy"), sentence(remedy));
  element("reset").disabled = !["stop", "recover", "run"].includes(state);
  element("recover").disabled = !["stop", "recover"].includes(state);
}

function showState({ status, lost, silence }) {
  if (!status && lost) showBanner("lost", "GUARD LOST", "The state of the cell is unknown.", silence);
  else if (!status) showBanner("preview", "NO GUARD", "A preview of the cell file, with each robot at its park.", silence);
  else {
    const out = status.excluded?.length ? `Without ${status.excluded.join(", ")}` : "";
    const still = status.standing.map((cause) => cause.detail).join("; ");
    const cause = { run: out, recover: still || "The robots are clear." }[status.state] ?? status.cause.detail;
    showBanner(status.state, status.state.toUpperCase(), cause, status.remedy);
  }
  element("accept-lag").hidden = !status?.remedy?.includes("Accept lag");
  element("reload").hidden = !status || status.same_cell;
}

function showNotes({ status, file_problem: problem }, layout) {
  const standing = status?.state === "stop" ? status.standing : [];
  const notes = [
    problem && `The cell file cannot be read: ${problem}`,
    status && !status.same_cell && "The cell file is not the one that the guard runs, so the map may be wrong. Stop, then reload.",
    status?.trouble,
    ...standing.filter(({ detail }) => detail !== status.cause.detail).map(({ detail }) => `In the way of a reset: ${detail}`),
    ...Object.entries(status?.robots ?? {}).map(([name, robot]) => robot.link && `${name}: ${robot.link}`),
    ...layout.notes.map(sentence),
  ].filter(Boolean);
  if (element("notes").textContent !== notes.join("")) element("notes").replaceChildren(...notes.map((note) => make("li", note)));
}

function buildRobots(layout, onChoose) {
  element("robots").replaceChildren(...layout.robots.map((robot) => {
    const row = make("tr"), name = make("b", robot.name), button = make("button");
    name.style.color = robot.colour;
    button.onclick = () => onChoose(robot.name, button.textContent === "Include");
    row.append(...Array.from({ length: 5 }, () => make("td")));
    row.cells[0].append(name, make("small"));
    row.cells[4].append(button);
    return row;
  }));
}

function showRobots(layout, status, job) {
  layout.robots.forEach(({ name }, index) => {
    const [who, age, limit, clearance, action] = element("robots").rows[index].cells;
    const live = status?.robots[name], work = job?.robots[name], seconds = live?.age_s ?? null;
    const nearest = status?.clearances?.find(({ robots }) => robots.includes(name))?.clearance;
    const share = status?.speed_limit?.[name];
    write(who.lastChild, live?.excluded ? "excluded" : [work?.state, work?.task].filter(Boolean).join(" "));
    write(age, !live ? "–" : seconds === null ? "no pose" : seconds < 1 ? `${Math.round(seconds * 1000)} ms` : `${Math.round(seconds)} s`);
    write(limit, share === undefined ? "–" : `${Math.round(100 * share)}%`);
    write(clearance, nearest === undefined ? "–" : `${nearest.toFixed(layout.units === "mm" ? 0 : 2)} ${layout.units}`);
    age.className = live && !live.excluded && (seconds ?? Infinity) > layout.staleAfter ? "bad" : "";
    clearance.className = nearest < 0 ? "bad" : "";
    write(action.firstChild, live?.excluded && seconds !== null && seconds <= layout.staleAfter ? "Include" : "Exclude");
    action.firstChild.disabled = status?.state !== "stop";
  });
}

function showJob(job) {
  element("job").hidden = !job;
  if (!job) return;
  const minutes = Math.ceil(job.left_s / 60), hours = Math.floor(minutes / 60);
  const left = job.finished ? "finished" : `about ${hours ? `${hours} h ` : ""}${minutes % 60} min left`;
  write(element("job-title"), `${job.job}: ${job.done} of ${job.tasks} done, ${left}`);
  Object.assign(element("job-progress"), { max: job.tasks, value: job.done });
  const unknown = job.unknown.length ? `Not known whether drilled: ${job.unknown.join(", ")}.` : "";
  write(element("job-waiting"), [job.waiting, unknown].filter(Boolean).join(" "));
}

function addHistory(entries) {
  for (const { time, kind, text } of entries) {
    const item = make("li"), day = new Date(time * 1000).toLocaleDateString();
    const when = make("time", (day === new Date().toLocaleDateString() ? "" : `${day} `) + timeOfDay(time));
    item.append(Object.assign(when, { title: day }), make("span", text, kind));
    element("history").prepend(item);
  }
  while (element("history").children.length > HISTORY) element("history").lastChild.remove();
}
