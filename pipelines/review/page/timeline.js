// Departures in time, a lane for each site. The wheel zooms, and the window follows the player.

import { $, app, between, emit, on } from "./app.js";
import { DOUBT, colourOf, contextOf } from "./pen.js";
import { viewer } from "./viewer.js";

const LABEL_PX = 92, AXIS_PX = 16, MARGIN_PX = 10, REACH_PX = 5;
const CYCLES_SHOWN = 40;
const canvas = $("#timeline");
let start = 0, span = 1, chosen = {}, drawing = false, scrubbing = false;

const lanePx = () => (app.sites.size > 6 ? 14 : 19);
const widthPx = () => canvas.clientWidth - LABEL_PX - MARGIN_PX;
const xOf = (frame) => LABEL_PX + ((frame - start) / span) * widthPx();
const frameOf = (x) => start + ((x - LABEL_PX) / widthPx()) * span;

function setWindow(from, frames) {
  const { first, last } = app.result;
  span = Math.max(Math.min(Math.max(frames, 20), last - first), 1);
  start = Math.min(Math.max(from, first), last - span);
}

export function resetTimeline() {
  setWindow(0, app.cycle ? Math.max(CYCLES_SHOWN * app.cycle, 500) : Infinity);
}

export function drawTimeline(choice = chosen) {
  if (choice.site && choice.site.site !== chosen.site?.site) {
    const top = [...app.sites.keys()].indexOf(choice.site.site) * lanePx(), lanes = $("#lanes");
    lanes.scrollTop = Math.min(Math.max(lanes.scrollTop, top + 2 * lanePx() + AXIS_PX - lanes.clientHeight), top);
  }
  chosen = choice;
  if (drawing) return;
  drawing = true;
  requestAnimationFrame(() => {
    drawing = false;
    if (app.result && canvas.clientWidth) draw();
  });
}

function draw() {
  if (!scrubbing && (viewer.frame < start || viewer.frame > start + span)) setWindow(viewer.frame - span / 2, span);
  const lane = lanePx(), height = AXIS_PX + Math.max(app.sites.size, 1) * lane + 2;
  canvas.style.height = `${height}px`;
  const context = contextOf(canvas), fill = (colour, ...box) => Object.assign(context, { fillStyle: colour }).fillRect(...box);
  const write = (text, x, y, colour) => Object.assign(context, { fillStyle: colour }).fillText(text, x, y);
  [...app.sites.values()].forEach((site, row) => {
    const top = AXIS_PX + row * lane;
    fill(site.site === chosen.site?.site ? "#dff0fa" : row % 2 ? "#fff" : "#f5f7f9", 0, top, canvas.clientWidth, lane);
    write(`site ${site.site}`, 8, top + lane / 2 + 4, "#1c2430");
    write(String(site.departures.length), 54, top + lane / 2 + 4, "#8a93a0");
    for (const each of between(site.departures, Math.ceil(start), Math.floor(start + span))) {
      if (each === chosen.departure) fill("#1c2430", xOf(each.frame) - 3.5, top, 7, lane);
      fill(colourOf(each), xOf(each.frame) - 1.5, top + 2, 3, lane - 4);
    }
    for (const doubt of app.result.doubtful.worst) {
      if (doubt.site === site.site && doubt.frame >= start) write("?", xOf(doubt.frame) + 3, top + lane / 2 + 4, DOUBT);
    }
  });
  const step = [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(span / 8))).find((n) => n >= span / 8);
  for (let frame = Math.ceil(start / step) * step; frame <= start + span; frame += Math.max(step, 1)) {
    fill("#a9b1bc", xOf(frame), 3, 1, AXIS_PX - 3);
    write(String(Math.round(frame)), xOf(frame) + 4, 12, "#8a93a0");
  }
  fill("#0072b2", xOf(viewer.frame) - 0.5, 0, 1.5, height);
  Object.assign(canvas.dataset, { start, span });
}

canvas.addEventListener("pointerdown", (event) => {
  const site = [...app.sites.values()][Math.floor((event.offsetY - AXIS_PX) / lanePx())];
  const gap = (each) => Math.abs(xOf(each.frame) - event.offsetX);
  const near = (site?.departures ?? []).filter((each) => gap(each) <= REACH_PX).sort((a, b) => gap(a) - gap(b));
  const inTime = event.offsetX >= LABEL_PX - REACH_PX, departure = inTime ? near[0] : undefined;
  scrubbing = inTime && !departure;
  if (scrubbing) {
    canvas.setPointerCapture(event.pointerId);
    viewer.step(frameOf(event.offsetX) - viewer.frame);
  }
  if (site) emit("lane", { site, departure, label: !inTime });
});
canvas.addEventListener("pointermove", (event) => scrubbing && viewer.go(frameOf(event.offsetX)));
canvas.addEventListener("lostpointercapture", () => (scrubbing = false));
canvas.addEventListener("wheel", (event) => {
  if (event.offsetX < LABEL_PX) return; // over the names, it scrolls the lanes
  event.preventDefault();
  const factor = Math.exp(Math.sign(event.deltaY) / 4);
  setWindow(viewer.frame - (viewer.frame - start) * factor, span * factor);
  drawTimeline();
}, { passive: false });
new ResizeObserver(() => drawTimeline()).observe($("#lanes"));
on("frame", () => drawTimeline());
