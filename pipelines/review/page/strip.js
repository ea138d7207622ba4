// The filmstrip: close-ups of the frames around one moment.

import { $, app, element, on } from "./app.js";
import { frameAt, wish } from "./frames.js";
import { CHOSEN, Pen, corners } from "./pen.js";
import { viewer } from "./viewer.js";

const TILES = 10, BEFORE = 5;
const TILE_DIAMETERS = 2.2;
const FURTHEST = 48; // frames: video is decoded frame by frame
export const LIKELY_CYCLE = 30; // frames, until a site has two departures
let subject = null, numbers = [], drawing = false;

const tiles = Array.from({ length: TILES }, (_, i) =>
  element("canvas", { onclick: () => viewer.step(numbers[i] - viewer.frame) }));
$("#strip").append(...tiles);

// Each frame near the moment, where a departure is judged, and fewer further off.
// A span of frames is shown evenly instead.
export function showStrip(at, span) {
  subject = at;
  $("#strip").hidden = !at;
  const reach = Math.min(Math.max((app.cycle ?? LIKELY_CYCLE) / 2, BEFORE), FURTHEST);
  const offset = (rank) => Math.round(rank + (reach - BEFORE) * (rank / BEFORE) ** 3);
  const evenly = (i) => Math.round(span[0] + ((i + 0.5) * (span[1] - span[0])) / TILES);
  numbers = at ? tiles.map((_, i) => (span ? evenly(i) : at.frame + offset(i - BEFORE))) : [];
  wish("strip", numbers);
  drawStrip();
}

export function drawStrip() {
  if (drawing) return;
  drawing = true;
  requestAnimationFrame(() => {
    drawing = false;
    numbers.forEach(drawTile);
  });
}

function drawTile(number, i) {
  const tile = tiles[i], frame = frameAt(number), side = TILE_DIAMETERS * Math.max(subject.diameter, 8);
  const { x, y } = subject, pen = new Pen(tile, { x, y, zoom: tile.clientWidth / side }, frame);
  if (!frame) return;
  if (viewer.marks) app.tab.draw(pen, true);
  const offset = number - subject.frame;
  pen.text(offset ? `${offset > 0 ? "+" : "−"}${Math.abs(offset)}` : String(number), 4, 13, CHOSEN);
  if (number === viewer.frame) pen.outline(corners(x - side / 2, y - side / 2, x + side / 2, y + side / 2), "#29a3f0", { width: 6 });
}

on("loaded", (number) => numbers.includes(number) && drawStrip());
on("frame", drawStrip);
