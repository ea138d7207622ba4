// The Spot check tab: questions on a random sample, and the accuracy that the answers give.

import { $, all, app, between, card, inTurn, postOwn, takeResult, tell } from "./app.js";
import { drawDepartures, drawSites, isLoop, sketchDrag } from "./marks.js";
import { CHOSEN, DOUBT, distance, measure } from "./pen.js";
import { showStrip } from "./strip.js";
import { viewer } from "./viewer.js";

const MEASURED_PX = 160; // a bubble's size on the screen while it is measured
const STRETCH_S = 3; // a stretch plays at the highest speed at which it lasts this long
const ASKED = {
  departure: ["Does the ringed bubble depart here?", "Yes, if it comes free of its site within a few frames and keeps going. No, if an orange cross has counted it just before. Its size is asked later."],
  size: ["Measure the bubble in the ring", "Draw around its outer rim. Or, if it is an ellipse, drag across it twice: along its longest axis, then its shortest. The outline is hidden so that it cannot lead you."],
  site: ["Was a departure missed at the ringed site?", "Counted bubbles turn orange as they leave. Click each that leaves this site unmarked in these frames."],
  view: ["Does a bubble leave away from the marked sites?", "Watch the whole picture. Click each bubble that leaves a place with no cross."],
};
let question = null, position = null, asked = null;
let axes = [], missed = [], answered = [];

const placeOf = ({ frame, x_px: x, y_px: y, diameter_px: diameter }) => ({ frame, x, y, diameter: diameter ?? app.usualDiameter ?? 30 });

async function answer(value, at = position) {
  takeResult(await postOwn("answer", { seed: app.result.check.seed, position: at, answer: value }));
  if (value !== null) answered.push(at);
}

function back() {
  if (axes.length || missed.length) return ask();
  const { questions = [] } = app.result.check;
  const last = answered.pop() ?? questions.findLastIndex((each) => each.answer !== null);
  return last < 0 ? tell("Nothing is answered yet.") : answer(null, last);
}

const measuring = {
  sketch: sketchDrag,
  drag(from, to, exact, path) {
    if (isLoop(path)) return answer(measure(path.map(({ x, y }) => [x, y])).diameter);
    axes.push([from, to]);
    viewer.draw();
    // The circle with an ellipse's area.
    if (axes.length === 2) return answer(Math.sqrt(distance(...axes[0]) * distance(...axes[1])));
  },
};

const counting = {
  click(point) {
    missed.push(point);
    $("#missed").value = Number($("#missed").value) + 1;
    viewer.draw();
  },
};

function ask() {
  [axes, missed, $("#missed").value] = [[], [], 0];
  const { kind, frame, last_frame: last } = question, place = placeOf(question), stretch = last !== null;
  viewer.limit(stretch ? frame : app.result.first, stretch ? last : app.result.last);
  viewer.step(frame - viewer.frame);
  viewer.use(kind === "size" ? measuring : stretch ? counting : null);
  if (kind === "view") viewer.fit();
  else if (kind === "size") viewer.look(place, place.diameter, MEASURED_PX);
  else {
    viewer.fit();
    viewer.look(place, place.diameter);
  }
  showStrip(kind === "departure" ? place : null);
  if (stretch) viewer.pace(last - frame, STRETCH_S);
  viewer.play(stretch);
}

function refresh() {
  const { questions = [], open = [], verdict, seed } = app.result.check;
  [position] = open;
  question = questions[position] ?? null;
  $("#asking").hidden = !question;
  $("#checked").hidden = Boolean(question);
  if (!question) return conclude(verdict);
  const like = questions.filter((each, i) => each.kind === question.kind && (each.answer !== null || open.includes(i)));
  $("#chosen-title").textContent = `${like.indexOf(question) + 1} of ${like.length}. ${ASKED[question.kind][0]}`;
  $("#chosen-text").textContent = ASKED[question.kind][1];
  for (const row of all("#asking [data-kind]")) row.hidden = !row.dataset.kind.includes(question.kind);
  Object.assign($("#answered"), { max: questions.length, value: questions.length - open.length });
  if (asked !== `${seed} ${position}`) ask();
  asked = `${seed} ${position}`;
}

function conclude(verdict) {
  asked = null;
  viewer.play(false);
  viewer.use(null);
  viewer.limit(app.result.first, app.result.last);
  showStrip(null);
  const done = verdict && !verdict.outdated;
  $("#chosen-title").textContent = done ? "The accuracy on this recording" : "How right is this result?";
  $("#chosen-text").textContent = done
    ? "These figures and the text are in the recording's report too."
    : `${verdict ? "The result has changed since the last check. " : ""}Judge departures and stretches of time that are drawn at random, and get the precision, recall and size error on this very recording, with a text for your paper. Correct first: the check describes the result as it now stands.`;
  const percent = (value) => `${value > 0 ? "+" : ""}${(100 * value).toFixed(1)}`, share = (value) => value.toFixed(2);
  const scores = [["Precision", "precision", share, ""], ["Recall", "recall", share, ""], ["Size error", "size_error", percent, "%"]];
  $("#scores").replaceChildren(...(done ? scores : []).map(([label, name, form, unit]) => {
    const [value, low, high] = (verdict[name] ?? []).map(form);
    return value ? card(label, value, unit, `${low} to ${high}`) : card(label, "–", "", "not measured");
  }));
  Object.assign($("#sentence"), { textContent: verdict?.sentence ?? "", hidden: !done });
  $("#copy").hidden = !done;
  Object.assign($("#draw"), { textContent: done ? "Draw another sample" : "Draw a sample", className: done ? "" : "main" });
}

const when = (kinds, action) => () => kinds.includes(question?.kind) && action();

export const checkTab = {
  needsResult: true,
  keepsTool: true,
  refresh,
  enter() {
    [asked, answered] = [null, []];
    refresh();
  },
  draw(pen) {
    const kind = question?.kind, place = question && placeOf(question), number = pen.frame.number;
    if (kind === "size") {
      // Of the site's usual size, so that the ring does not give the answer away.
      pen.ring({ ...place, diameter: 1.5 * Math.max(app.usualDiameter, 0.8 * place.diameter) }, CHOSEN);
      for (const [from, to] of axes) pen.line([[from.x, from.y], [to.x, to.y]], CHOSEN);
    } else if (kind === "departure") {
      // No outline, which would lead the measuring. Other departures are marked, to show a double count.
      if (number === place.frame) pen.ring(place, CHOSEN);
      for (const each of between(app.departures, number, number)) if (each.frame !== place.frame || distance(each, place) > 0.2) pen.cross(each, app.folder.colours.departure);
    } else {
      drawDepartures(pen);
      drawSites(pen);
      if (kind === "site") pen.ring({ ...place, diameter: place.diameter / 2 }, CHOSEN);
      for (const point of missed) pen.cross(point, DOUBT, `missed in ${point.frame}`);
    }
  },
  keys: {
    y: when(["departure"], () => answer(1)),
    n: when(["departure"], () => answer(0)),
    u: when(Object.keys(ASKED), () => answer("unsure")),
    Enter: when(["site", "view"], () => answer(Number($("#missed").value))),
    z: back,
  },
};

$("#draw").onclick = () => inTurn(async () => takeResult(await postOwn("draw")));
$("#copy").onclick = () => inTurn(() => navigator.clipboard.writeText($("#sentence").textContent).then(() => tell("Copied.")));
$("#missed").onkeydown = (event) => event.key === "Enter" && inTurn(checkTab.keys.Enter);
