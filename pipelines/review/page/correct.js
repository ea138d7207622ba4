// The Correct tab: choosing a departure, bubble, site or doubt, and changing it with one key.

import { $, all, app, between, element, figures, firstFrom, getOwn, inTurn, median, on, plural, postOwn, takeResult, tell } from "./app.js";
import { drawBubbles, drawDepartures, drawSites, heldFrames, outlineOf, outliner } from "./marks.js";
import { CHOSEN, DOUBT, distance, smallestAround } from "./pen.js";
import { LIKELY_CYCLE, showStrip } from "./strip.js";
import { drawTimeline, resetTimeline } from "./timeline.js";
import { viewer } from "./viewer.js";

const SITE_REACH_PX = 10; // on the screen
const CYCLE_S = 1.5; // the film plays at the highest speed at which a cycle lasts this long
const DOUBTS = {
  long: (ratio) => [`period ${ratio.toFixed(1)} × the usual`, "A departure was due here. The strip spans the pause. If one leaves, go to its first free frame, click it and press A."],
  short: (ratio) => [`period ${ratio.toFixed(2)} × the usual`, "This one or the one before (↑) may be false. X rejects."],
  size: (ratio) => [`size ${ratio.toFixed(2)} × the usual`, "Does the outline follow the rim? R resizes, X rejects."],
  lone: () => ["its only departure", "Is this a departure, and from a site of its own? X rejects, G gives it to another."],
  lost: () => ["track lost nearby", "If this bubble leaves, go to its first free frame, click it and press A."],
};
let chosen = {}; // any of departure, bubble, site and doubt
let doubtIndex = -1, redoable = [], shownKey = null;

const millimetres = (pixels) => `${figures(pixels * app.result.scale * 1e3)} mm`;
const pointOf = ({ frame, x, y, diameter }) => ({ frame, x, y, diameter });
const placeOf = (doubt) => ({ frame: doubt.frame, x: doubt.x_px, y: doubt.y_px });
const sameDoubt = (a, b) => a.frame === b?.frame && a.x_px === b.x_px && a.y_px === b.y_px;
const sizeAt = (site) => median((site?.departures ?? []).map((each) => each.diameter).filter(Boolean)) ?? app.usualDiameter ?? 30;

// A missed departure would have been where the site's others are.
function shownAt(doubt) {
  if (doubt.kind !== "long") return placeOf(doubt);
  const usual = (axis) => median(app.sites.get(doubt.site).departures.map((each) => each[axis]));
  return { frame: doubt.frame, x: usual("x"), y: usual("y") };
}

function departureAt(point, reach) {
  const near = between(app.departures, point.frame, point.frame).sort((a, b) => distance(a, point) - distance(b, point));
  return near[0] && distance(near[0], point) <= reach ? near[0] : undefined;
}

function choose(choice, go = false) {
  const { departure, bubble, doubt } = choice;
  chosen = { ...choice, site: choice.site ?? app.sites.get((departure ?? doubt)?.site) };
  const at = departure ?? bubble ?? (doubt && shownAt(doubt));
  const subject = at && { ...at, diameter: at.diameter ?? sizeAt(chosen.site) };
  if (go && subject) {
    viewer.step(subject.frame - viewer.frame);
    viewer.look(subject, subject.diameter);
  }
  showStrip(subject, doubt?.kind === "long" ? doubt.span : null);
  [$("#chosen-title").textContent, $("#chosen-text").textContent] = describe();
  const has = { ...chosen, undo: lastMade(), redo: redoable.length, doubts: app.result.doubtful.count };
  for (const button of all("#correct [data-needs]")) button.disabled = !has[button.dataset.needs];
  all("#doubts li").forEach((item, i) => {
    item.ariaCurrent = String(sameDoubt(app.result.doubtful.worst[i], doubt));
  });
  drawTimeline(chosen);
  viewer.draw();
}

function describe() {
  const { departure, bubble, doubt, site } = chosen;
  const size = (each) => (each.diameter ? millimetres(each.diameter) : "cut off");
  if (doubt) {
    const [what, advice] = DOUBTS[doubt.kind](doubt.ratio);
    return [`Site ${doubt.site}, frame ${doubt.frame}: ${what}`, advice];
  }
  if (departure) {
    const how = { found: "Counted by the analysis", edited: "Counted, and edited by you", added: "Added by you" }[departure.source];
    const before = site.departures[site.departures.indexOf(departure) - 1];
    const period = before ? `${plural(departure.frame - before.frame, "frame")} after the site's last` : "the site's first";
    return [`Departure from site ${site.site}, frame ${departure.frame}, ${size(departure)}`, `${how}: ${period}. It belongs in the first frame in which the bubble is free.`];
  }
  if (bubble) {
    const { first, last, outcome, why } = bubble.fate;
    const reason = outcome === "departed" ? "You have taken its departure out." : why;
    return [`Not counted: a bubble of ${size(bubble)}`, `Followed from frame ${first} to ${last}. ${reason} If it does leave, go to its first free frame and press A.`];
  }
  if (site) return [`Site ${site.site}`, `${plural(site.departures.length, "departure")}, typically of ${millimetres(sizeAt(site))}. ↓ and ↑ go through them.`];
  if (!app.departures.length) return ["Count by hand", "Go to the first frame in which a bubble is free of its site, press A, and click the bubble or drag across it."];
  const title = app.result.doubtful.count ? "Check the doubtful first: press N" : "Go through the departures: press ↓";
  return [title, "Click any bubble to see why it was or was not counted. ↓ and ↑ go from departure to departure, ← and → from frame to frame."];
}

async function click(point) {
  const frame = viewer.shown, site = siteNear(point);
  if (site) return choose({ site });
  const marked = between(app.departures, frame.number - heldFrames(), frame.number);
  const departure = smallestAround(marked, point, (each) => outlineOf(each, frame));
  if (departure) return choose({ departure });
  const bubble = smallestAround(frame.bubbles, point, (each) => each.outline);
  if (!bubble || app.result.cleared) return choose({});
  const away = (each) => Math.abs(each.frame - frame.number);
  const [counted] = app.departures.filter((each) => each.track === bubble.track).sort((a, b) => away(a) - away(b));
  const seen = { ...bubble, frame: frame.number };
  choose(counted ? { departure: counted, bubble: seen } : { bubble: { ...seen, fate: await getOwn("track", { track: bubble.track }) } });
}

function siteNear(point, reach = SITE_REACH_PX) {
  const [site] = [...app.sites.values()].sort((a, b) => distance(a, point) - distance(b, point));
  return site && distance(site, point) * viewer.zoom < reach ? site : undefined;
}

async function send(action, on, to) {
  try {
    takeResult(await postOwn("correct", { request: { action, on: on && pointOf(on), to } }));
  } catch (error) {
    if ("error" in error) takeResult(await getOwn("result"));
    throw error;
  }
  redoable = [];
  if (action !== "accept") tell(`Saved: ${app.result.corrections.at(-1).text}.`);
}

// The departure that the last correction left.
function chooseEdited() {
  const { frame, x_px: x, y_px: y } = app.result.corrections.at(-1).at;
  choose({ departure: departureAt({ frame, x, y }, 1) });
}

// The analysis may have taken glints for bubbles, so only sizes that can be trusted guide a click.
function usualSize() {
  const own = app.departures.filter((each) => each.source !== "found" && each.diameter);
  return median(own.map((each) => each.diameter)) ?? (app.result.summary.status === "ok" ? app.usualDiameter : null);
}

async function add(shape) {
  await send("add", null, shape);
  chooseEdited();
}

const adding = {
  key: "a", hint: "In a bubble's first free frame: click it, drag across it, or draw around it. Esc ends.",
  ...outliner(add, usualSize),
};

function addChosen() {
  const here = viewer.shown?.bubbles.find((each) => each.track === chosen.bubble?.track);
  if (!here || viewer.tool) return viewer.toggle(adding);
  return add({ x: here.x, y: here.y, diameter: here.diameter, outline: here.outline, frame: viewer.shown.number });
}

function needs(what, action) {
  return () => (chosen[what] ? action(chosen[what]) : tell(`Choose a ${what} first: click it, here or in the timeline.`, true));
}

function resize(departure) {
  async function take(shape) {
    await send("resize", departure, shape);
    viewer.use(null);
    chooseEdited();
  }
  viewer.toggle({ key: "r", hint: "Drag across the bubble, or draw around it. With Shift, a drag gives a plain circle.", ...outliner(take, usualSize) });
}

function pickSite(key, hint, take) {
  async function pick(site, point) {
    await take(site ? { x: site.x, y: site.y } : point, site);
    viewer.use(null);
  }
  viewer.toggle({ key, hint, pick, click: (point) => pick(siteNear(point, 2 * SITE_REACH_PX), point) });
}

function give(departure) {
  pickSite("g", "Click its site, here or in the timeline. A click elsewhere makes a new site.", async (to) => {
    await send("give", departure, to);
    chooseEdited();
  });
}

function merge(site) {
  pickSite("j", `Click the site that site ${site.site} is part of, here or in the timeline.`, async (to, other) => {
    if (!other) throw new Error("There is no site there. Click a cross, or a lane of the timeline.");
    await send("merge", site, to);
    choose({ site: app.sites.get(other.site) });
  });
}

const lastMade = () => app.result.corrections.findLast((each) => !each.undone);

async function setUndone(correction, undone) {
  if (!correction) return tell(`Nothing to ${undone ? "undo" : "redo"}.`);
  redoable = undone ? [...redoable, correction] : redoable.filter((each) => each.id !== correction.id);
  takeResult(await postOwn("undo", { correction: correction.id, undone }));
  tell(`${undone ? "Undone" : "Done again"}: ${correction.text}.`);
}

function goToDoubt(index) {
  const doubts = app.result.doubtful.worst;
  if (!doubts.length) {
    choose({});
    return tell("Nothing doubtful is left.");
  }
  doubtIndex = (index + doubts.length) % doubts.length;
  const doubt = doubts[doubtIndex], own = !["long", "lost"].includes(doubt.kind);
  choose({ doubt, departure: own ? departureAt(placeOf(doubt), 1) : undefined }, true);
  $("#doubts").children[doubtIndex].scrollIntoView({ block: "nearest" });
}

// A doubt that was mended has left the list, and the next has taken its place.
let lastDoubt = null;
function nextDoubt(step) {
  const still = app.result.doubtful.worst.findIndex((each) => sameDoubt(each, lastDoubt));
  goToDoubt(still >= 0 ? still + step : Math.max(doubtIndex, 0) + Math.min(step, 0));
  lastDoubt = chosen.doubt;
}

function nextDeparture(step) {
  const list = chosen.lane || chosen.doubt ? chosen.site.departures : app.departures;
  const at = chosen.departure?.frame === viewer.frame ? list.indexOf(chosen.departure) : -1;
  const departure = list[at >= 0 ? at + step : firstFrom(list, viewer.frame) + Math.min(step, 0)];
  if (departure) choose({ departure, lane: list !== app.departures }, true);
  else tell(`There is no ${step > 0 ? "later" : "earlier"} departure.`);
}

function listCorrection(correction) {
  const { at, text, unfit, undone } = correction;
  const button = element("button", {}, undone ? "Redo" : unfit ? "Dismiss" : "Undo");
  button.onclick = (event) => {
    event.stopPropagation();
    inTurn(() => setUndone(correction, !undone));
  };
  const item = element("li", { className: undone ? "undone" : "" }, element("span", {}, unfit ? `${text}: ${unfit}` : text), button);
  item.onclick = () => {
    if (!at) return;
    const point = { frame: at.frame ?? viewer.frame, x: at.x_px, y: at.y_px };
    viewer.step(point.frame - viewer.frame);
    viewer.look(point, at.diameter_px ?? sizeAt());
    choose({ departure: departureAt(point, 1) });
  };
  return item;
}

function refresh() {
  const { doubtful, corrections, summary, complete, key } = app.result;
  if (shownKey !== `${app.recording} ${key}`) {
    [shownKey, chosen, doubtIndex, lastDoubt, redoable] = [`${app.recording} ${key}`, {}, -1, null, []];
    resetTimeline();
    viewer.pace(app.cycle ?? LIKELY_CYCLE, CYCLE_S);
  }
  Object.assign($("#note"), { textContent: summary.note, hidden: summary.status === "ok" || !summary.note });
  $("#doubt-count").textContent = doubtful.count ? `${doubtful.count} doubtful` : "Nothing doubtful";
  $("#doubts").replaceChildren(...doubtful.worst.map((doubt, i) => {
    const onclick = () => {
      goToDoubt(i);
      lastDoubt = doubt;
    };
    const text = `Site ${doubt.site}: ${DOUBTS[doubt.kind](doubt.ratio)[0]}`;
    return element("li", { onclick }, element("span", {}, text), element("small", {}, `frame ${doubt.frame}`));
  }));
  const unfit = corrections.filter((each) => each.unfit);
  $("#unfit").hidden = !unfit.length;
  $("#unfit ul").replaceChildren(...unfit.map(listCorrection));
  $("#adopt").hidden = !unfit.some((each) => each.other_footage);
  $("#made").replaceChildren(...corrections.filter((each) => !each.unfit).reverse().map(listCorrection));
  $("#made").previousElementSibling.hidden = !corrections.length;
  $("#complete").disabled = complete;
  $("#clear").disabled = app.departures.every((each) => each.source === "added");
  choose({
    lane: chosen.lane && app.sites.has(chosen.site.site),
    departure: chosen.departure && departureAt(chosen.departure, 0.2),
    site: chosen.departure ? undefined : app.sites.get(chosen.site?.site),
    doubt: doubtful.worst.find((each) => sameDoubt(each, chosen.doubt)),
  });
}

export const correctTab = {
  needsResult: true,
  refresh,
  click,
  enter() {
    viewer.limit(app.result.first, app.result.last);
    refresh();
  },
  draw(pen, small) {
    if (!app.result.cleared) drawBubbles(pen, !small);
    drawDepartures(pen);
    if (small) return;
    pen.guides(app.result.guides);
    drawSites(pen, chosen.site);
    const { departure, bubble, doubt, site } = chosen, track = (departure ?? bubble)?.track;
    const here = departure?.frame === pen.frame.number ? departure : pen.frame.bubbles.find((each) => each.track === track);
    if (here) pen.ring(here, CHOSEN);
    else if (doubt) pen.ring({ ...shownAt(doubt), diameter: sizeAt(site) }, DOUBT);
  },
  keys: {
    a: addChosen,
    x: needs("departure", (departure) => send("reject", departure)),
    Delete: () => correctTab.keys.x(),
    m: needs("departure", (departure) => send("move", departure, { ...pointOf(departure), frame: viewer.frame }).then(chooseEdited)),
    r: needs("departure", resize),
    g: needs("departure", give),
    j: needs("site", merge),
    s: needs("site", (site) => send("split", site)),
    e: needs("site", (site) => send("exclude", site)),
    z: () => setUndone(lastMade(), true),
    y: () => setUndone(redoable.at(-1), false),
    n: () => nextDoubt(1),
    p: () => nextDoubt(-1),
    Enter: needs("doubt", (doubt) => send("accept", placeOf(doubt)).then(() => nextDoubt(1))),
    ArrowDown: () => nextDeparture(1),
    ArrowUp: () => nextDeparture(-1),
    Escape: () => choose({}),
  },
};

on("lane", ({ site, departure, label }) => inTurn(() => {
  if (viewer.tool?.pick) return viewer.tool.pick(site);
  // A click between ticks only moves in time, so that a chosen departure can be moved there.
  if (departure || label || !chosen.departure) choose({ site, departure, lane: true }, true);
  if (label) viewer.look(site, sizeAt(site));
}));
$("#complete").onclick = () => inTurn(() => send("complete"));
$("#clear").onclick = () => inTurn(() => send("clear").then(() => viewer.use(adding)));
$("#adopt").onclick = () => inTurn(async () => takeResult(await postOwn("adopt")));
