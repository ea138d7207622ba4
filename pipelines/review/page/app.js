// What all tabs share: the recording, its result, and the way to the server.

export const app = {
  folder: null, // the recordings, and where things are saved
  recording: null, // the name of the one shown
  footage: null, // its size and frames
  result: null, // its corrected result, if it is analysed
  departures: [], // the result's, in order of time
  sites: new Map(),
  tab: null,
};
export const events = new EventTarget();
export const emit = (name, detail) => events.dispatchEvent(new CustomEvent(name, { detail }));
export const on = (name, listener) => events.addEventListener(name, (event) => listener(event.detail));
export const $ = (selector) => document.querySelector(selector);
export const all = (selector) => [...document.querySelectorAll(selector)];

// Children are nodes or plain text, never markup: names and notes come from other people's files.
export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

async function call(address, options) {
  let response;
  try {
    response = await fetch(address, options);
  } catch {
    throw new Error("No answer from boilscope review, so this was not done. All before it is saved.");
  }
  const answer = await response.json();
  if (!response.ok) throw Object.assign(new Error(answer.error), answer);
  return answer;
}

export const get = (name, values) => call(`api/${name}?${new URLSearchParams(values)}`);
export const post = (name, values = {}) =>
  call(`api/${name}`, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(values) });
export const getOwn = (name, values) => get(name, { recording: app.recording, ...values });
export const postOwn = (name, values) => post(name, { recording: app.recording, ...values });

const SOURCES = ["found", "edited", "added"];
const rowsOf = (columns) => (columns?.frame ?? []).map((frame, i) => ({
  frame, site: columns.site[i], track: columns.track[i], source: SOURCES[columns.source[i]],
  x: columns.x[i], y: columns.y[i], diameter: columns.diameter[i] || null,
}));
let found = [];

// What the analysis found is sent once. After that, only how the user's result differs from it.
export function takeResult(state) {
  if (state && !state.found && !state.revision.startsWith(app.result.key)) throw new Error("The recording has been analysed anew. One moment.");
  if (!state || state.found) found = rowsOf(state?.found);
  app.result = state && { ...app.result, ...state };
  const gone = new Set(state?.gone);
  app.departures = found.filter((_, i) => !gone.has(i)).concat(rowsOf(state?.own)).sort((a, b) => a.frame - b.frame);
  app.sites = new Map((state?.sites ?? []).map(([site, x, y]) => [site, { site, x, y, departures: [] }]));
  for (const departure of app.departures) app.sites.get(departure.site).departures.push(departure);
  const periods = [...app.sites.values()].flatMap(({ departures }) =>
    departures.slice(1).map((each, i) => each.frame - departures[i].frame));
  app.cycle = median(periods);
  app.usualDiameter = median(app.departures.map((each) => each.diameter).filter(Boolean));
  emit("result");
}

export function median(values) {
  return values.length ? Float64Array.from(values).sort()[values.length >> 1] : null;
}

// The position of the first departure in or after a frame.
export function firstFrom(departures, frame) {
  let low = 0, high = departures.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (departures[middle].frame < frame) low = middle + 1;
    else high = middle;
  }
  return low;
}

export const between = (departures, first, last) =>
  departures.slice(firstFrom(departures, first), firstFrom(departures, last + 1));

let fading;
export function tell(text, bad = false) {
  Object.assign($("#message"), { textContent: text, hidden: !text, className: bad ? "bad" : "" });
  clearTimeout(fading);
  fading = setTimeout(() => ($("#message").hidden = true), (bad ? 6000 : 1500) + 30 * text.length);
}

export const hint = (text) => Object.assign($("#hint"), { textContent: text ?? "", hidden: !text });

// Actions run one after another, so that keys typed quickly each act on the result of the last.
let line = Promise.resolve(), waiting = 0;
export function inTurn(action) {
  document.body.ariaBusy = String(++waiting > 0);
  line = line.then(action).catch((error) => tell(error.message, true))
    .finally(() => (document.body.ariaBusy = String(--waiting > 0)));
  return line;
}

export const figures = (value, digits = 3) =>
  Math.abs(value) >= 10 ** digits ? value.toFixed(0) : value.toPrecision(digits).replace(/^(.*)e\+.*/, () => value.toFixed(0));
export const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export function card(label, value, unit, detail, title = "") {
  const number = element("dd", {}, element("b", {}, value), ` ${unit}`, element("small", {}, detail));
  return element("div", { title }, element("dt", {}, label), number);
}
