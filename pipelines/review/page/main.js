// The page as a whole: recordings, tabs, keys, the numbers, and news from the server.

import { $, all, app, card, element, emit, figures, get, getOwn, inTurn, on, plural, post, postOwn, takeResult, tell } from "./app.js";
import { checkTab } from "./check.js";
import { correctTab } from "./correct.js";
import { forgetFrames } from "./frames.js";
import { setupTab } from "./setup.js";
import { drawStrip } from "./strip.js";
import { teachTab } from "./teach.js";
import { viewer } from "./viewer.js";

const TABS = { setup: setupTab, correct: correctTab, check: checkTab, teach: teachTab };
const NEWS_MS = 1500, JOB_MS = 400;
const MEASURES = [
  ["Diameter", "departure_diameter_m", "mm", 1e3, "diameter_status"],
  ["Frequency", "departure_frequency_hz", "Hz", 1, "frequency_status"],
  ["Site density", "site_density_per_m2", "/cm²", 1e-4, "site_density_status"],
];
const KEYS = {
  ArrowLeft: (event) => viewer.step(event?.shiftKey ? -10 : -1),
  ArrowRight: (event) => viewer.step(event?.shiftKey ? 10 : 1),
  Home: () => viewer.step(-Infinity),
  End: () => viewer.step(Infinity),
  " ": () => viewer.play(),
  f: () => viewer.fit(),
  o() {
    $("#marks").ariaPressed = String((viewer.marks = !viewer.marks));
    viewer.draw();
    drawStrip();
  },
};
let tabName = null, watched = null, firstClicked = null, newsTimer;

async function showTab(name) {
  if (TABS[name].needsResult && !app.result) name = "setup";
  [tabName, app.tab] = [name, TABS[name]];
  history.replaceState(null, "", `#${new URLSearchParams({ recording: app.recording, tab: name })}`);
  for (const button of all("[data-tab]")) button.ariaCurrent = String(button.dataset.tab === name);
  for (const part of all("[data-for]")) part.hidden = !part.dataset.for.split(" ").includes(name);
  viewer.play(false);
  viewer.use(null);
  await app.tab.enter();
}

async function listRecordings() {
  app.folder = await get("folder");
  $("#recording").replaceChildren(...app.folder.recordings.map(({ name }) => element("option", { value: name }, name)));
}

async function open(name, tab) {
  const entry = app.folder.recordings.find((each) => each.name === name), another = name !== app.recording;
  app.recording = $("#recording").value = name;
  document.title = `${name} · boilscope review`;
  viewer.play(false);
  [app.tab, viewer.shown] = [null, null];
  forgetFrames();
  takeResult(null);
  $("#missing").close();
  try {
    app.footage = await getOwn("footage");
  } catch (error) {
    viewer.draw();
    if (!error.missing) throw error;
    tabName = tab;
    $("#missing-why").textContent = error.message;
    return $("#missing").show();
  }
  try {
    if (entry.analysed) takeResult(await getOwn("result"));
    if (entry.failure) tell(`The analysis failed: ${entry.failure}`, true);
  } catch (error) {
    tell(error.message, true);
  }
  if (another) viewer.frame = app.departures[0]?.frame ?? 0;
  await showTab(tab);
  viewer.fit();
}

function showNumbers() {
  const { summary, automatic } = app.result ?? {};
  for (const button of all("[data-tab]")) button.disabled = Boolean(TABS[button.dataset.tab].needsResult && !summary);
  Object.assign($("#status"), { hidden: !summary, textContent: summary?.status ?? "", title: summary?.note ?? "" });
  $("#status").dataset.status = summary?.status;
  if (!summary) return $("#numbers").replaceChildren();
  const cards = MEASURES.map(([label, name, unit, factor, status]) => {
    const [value, low, high] = ["", "_low", "_high"].map((end) => summary[name + end]);
    const interval = typeof high === "number" ? `${figures(low * factor)} to ${figures(high * factor)}` : "no interval";
    const before = `With its 95 % interval. Automatic: ${automatic[name] ? `${figures(automatic[name] * factor)} ${unit}` : "none"}`;
    const lacking = name.startsWith("site") && app.result.view === "side" && summary.active_sites ? "needs the heater area" : "not measured";
    if (value === null) return card(label, "–", "", lacking);
    return Object.assign(card(label, figures(value * factor), unit, interval, before), { className: summary[status] });
  });
  const made = summary.corrections ? `${plural(summary.corrections, "correction")}, ${automatic.departures} before` : "as found";
  $("#numbers").replaceChildren(...cards, card("Departures", String(summary.departures), `at ${plural(summary.active_sites, "active site")}`, made));
}

function showJob(job) {
  $("#job").hidden = !job.running && !job.error && job.kind !== "train";
  $("#job-title").textContent = job.running ? { analyse: "Analysing", train: "Training" }[job.kind] : (job.error ?? "Trained.");
  $("#job-share").hidden = !job.running;
  $("#job-stop").textContent = job.running ? "Stop" : "Close";
  if (job.share === null) $("#job-share").removeAttribute("value");
  else $("#job-share").value = job.share;
  $("#job-lines").textContent = job.lines.join("\n");
  $("#job-lines").scrollTop = $("#job-lines").scrollHeight;
  $("#analyse").disabled = job.running;
}

async function finishJob(job, recording) {
  if (job.error) return tell(job.error, true);
  if (job.kind === "train") {
    await showTab("setup");
    emit("taught", job.result);
    return tell("The taught network is now the segmenter. If its outlines are better, press Analyse.");
  }
  await listRecordings();
  if (recording !== app.recording) return ($("#recording").value = app.recording);
  await open(job.result, "correct");
  emit("renamed");
  if (job.lines.length) tell(job.lines.join(" "));
}

// Another tab, or a run of boilscope analyze, may change the result at any time.
async function readNews() {
  clearTimeout(newsTimer);
  try {
    if (!app.tab || (document.hidden && !watched)) return;
    const { recording } = app, known = app.result?.revision;
    const { revision, job, files } = await getOwn("news");
    const state = files.problem ? `Corrections saved, tables not: ${files.problem}` : files.pending ? "saved; renewing files" : "files are up to date";
    Object.assign($("#files"), { textContent: app.result ? state : "", className: files.problem ? "bad" : "" });
    if (job?.running) watched ??= recording;
    if (watched) showJob(job);
    if (watched && !job.running) {
      const started = watched;
      watched = null;
      await inTurn(() => finishJob(job, started));
    } else if (!watched && known && revision && revision !== known) {
      await inTurn(async () => {
        if (recording !== app.recording || app.result?.revision !== known) return;
        if (revision.startsWith(app.result.key)) return takeResult(await getOwn("result"));
        await open(recording, tabName);
        tell("The recording has been analysed anew. Your corrections are applied to the new result.");
      });
    }
  } catch (error) {
    Object.assign($("#files"), { textContent: "error" in error ? error.message : "The server has stopped.", className: "bad" });
  } finally {
    clearTimeout(newsTimer);
    newsTimer = setTimeout(readNews, watched ? JOB_MS : NEWS_MS);
  }
}

function press(key, event) {
  if (key === "Escape" && viewer.tool && !app.tab.keepsTool) viewer.use(null);
  return (app.tab.keys[key] ?? KEYS[key])?.(event);
}

document.addEventListener("keydown", (event) => {
  const { target, ctrlKey, metaKey, altKey, shiftKey, repeat } = event;
  let key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  if (target.matches("select, input:not([type=range], [type=checkbox])")) {
    if (key === "Enter" || key === "Escape") target.blur();
    return;
  }
  // A button that was reached with Tab keeps the keys that press it.
  if (target.matches("button, [type=checkbox]") && [" ", "Enter"].includes(key)) return;
  if (!app.tab || altKey || ((ctrlKey || metaKey) && !["z", "y"].includes(key))) return;
  if (key === "z" && shiftKey && app.tab === correctTab) key = "y";
  if (!(key in app.tab.keys || key in KEYS || key === "Escape")) return;
  event.preventDefault();
  if (!repeat || key.startsWith("Arrow")) inTurn(() => press(key, event));
});

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (event.detail) button?.blur();
  // The first of a double click can open the filmstrip, and so push a button under the second.
  if (event.detail < 2) firstClicked = button;
  if (button !== firstClicked) return;
  if (button?.dataset.key && app.tab) inTurn(() => press(button.dataset.key));
  if (button?.dataset.tab && app.tab) inTurn(() => showTab(button.dataset.tab));
});
document.addEventListener("change", ({ target }) => target.matches("select") && target.blur());
document.addEventListener("visibilitychange", readNews);

on("result", () => {
  showNumbers();
  if (app.result) app.tab?.refresh?.();
});
on("job", (job) => {
  watched = app.recording;
  showJob(job);
  readNews();
});
$("#recording").onchange = ({ target }) => inTurn(() => open(target.value, tabName));
$("#job-stop").onclick = () => (watched ? post("stop_job") : ($("#job").hidden = true));
$("#locate").onclick = () => inTurn(async () => {
  await postOwn("locate", { path: $("#missing-path").value });
  await open(app.recording, tabName);
});
$("#missing-path").onkeydown = (event) => event.key === "Enter" && $("#locate").click();

for (const part of all("[data-for]")) part.hidden = true;
inTurn(async () => {
  await listRecordings();
  const asked = new URLSearchParams(location.hash.slice(1)), { recordings, first, on_results: onResults } = app.folder;
  const name = recordings.find((each) => each.name === asked.get("recording"))?.name ?? first;
  await open(name, Object.hasOwn(TABS, asked.get("tab")) ? asked.get("tab") : onResults ? "correct" : "setup");
}).then(readNews);
