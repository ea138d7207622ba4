// Frames from the server, one at a time and the most wanted first, so that video is read in order.

import { app, emit, getOwn, tell } from "./app.js";

const KEPT_PIXELS = 60e6;
const kept = new Map();
const wishes = { shown: [], strip: [], ahead: [] };
let loading = false, generation = 0;

export const frameAt = (number) => kept.get(number);

export function forgetFrames() {
  generation++;
  kept.clear();
  for (const kind in wishes) wishes[kind] = [];
}

export function wish(kind, numbers) {
  wishes[kind] = numbers.filter((number) => number >= app.footage.first && number <= app.footage.last);
  if (!loading) load();
}

async function load() {
  loading = true;
  for (;;) {
    const wanted = Object.values(wishes).flat();
    const number = wanted.find((each) => !kept.has(each)), asked = generation;
    if (number === undefined) break;
    const frame = { number, bubbles: [], picture: null };
    try {
      const answer = await getOwn("frame", { frame: number });
      const image = Object.assign(new Image(), { src: answer.picture });
      await image.decode();
      Object.assign(frame, { bubbles: answer.bubbles, picture: image });
    } catch (error) {
      if (asked !== generation) continue;
      if (wishes.shown.includes(number)) tell(error.message, true);
      // A damaged frame is shown blank. Without a server nothing more will come.
      if (!("error" in error)) break;
    }
    if (asked !== generation) continue;
    kept.set(number, frame);
    const room = Math.max(KEPT_PIXELS / (app.footage.width * app.footage.height), 30);
    for (const old of kept.keys()) if (kept.size > room && !wanted.includes(old)) kept.delete(old);
    emit("loaded", number);
  }
  loading = false;
}
