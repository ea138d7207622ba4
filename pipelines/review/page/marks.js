// The result drawn on a frame, and the tool that outlines a bubble.

import { app, between, postOwn } from "./app.js";
import { CHOSEN, across, area, circle, colourOf, distance, measure } from "./pen.js";

const MOST_POINTS = 120; // of an outline that is drawn by hand

// A departure stays marked for a few frames, so that it is seen while the film plays.
export const heldFrames = () => Math.min(Math.max(Math.round((app.cycle ?? 0) / 8), 2), 12);

// The user's outline, or else the track's, as long as it has the departure's place and size.
export function outlineOf(departure, frame) {
  const size = departure.diameter ?? app.usualDiameter ?? 10;
  const fits = (outline) => Math.abs(measure(outline).diameter / size - 1) < 0.03 && distance(measure(outline), departure) < size / 4;
  const own = app.result.outlines.findLast(([number, outline]) => number === departure.frame && fits(outline));
  const tracked = frame.bubbles.find((each) => each.track === departure.track)?.outline;
  if (departure.source === "found" && tracked) return tracked;
  return own?.[1] ?? (tracked && fits(tracked) ? tracked : circle({ ...departure, diameter: size }));
}

export function drawDepartures(pen, departures = app.departures) {
  const number = pen.frame.number;
  for (const each of between(departures, number - heldFrames(), number)) {
    const now = each.frame === number;
    pen.outline(outlineOf(each, pen.frame), colourOf(each), { width: now ? 2.25 : 1.25, dashed: !now });
  }
}

export function drawBubbles(pen, trails) {
  for (const bubble of pen.frame.bubbles) {
    const colour = app.folder.colours[bubble.kind];
    if (trails) pen.line(bubble.trail, `${colour}88`, { width: 1 });
    pen.outline(bubble.outline, colour, { width: trails ? 1.25 : 0.75 });
  }
}

export function drawSites(pen, chosen) {
  for (const site of app.sites.values()) pen.cross(site, site.site === chosen?.site ? CHOSEN : app.folder.colours.site, String(site.site));
}

export function sketchAcross(pen, from, to) {
  pen.outline(circle(across(from, to)), CHOSEN, { dashed: true });
  pen.line([[from.x, from.y], [to.x, to.y]], CHOSEN);
}

// A drag that goes far from the line between its ends is drawn around a bubble, not across it.
export const isLoop = (path) => area(path.map(({ x, y }) => [x, y])) > distance(path[0], path.at(-1)) ** 2 / 3;

export const sketchDrag = (pen, from, to, path) =>
  isLoop(path) ? pen.outline(path.map(({ x, y }) => [x, y]), CHOSEN) : sketchAcross(pen, from, to);

// A click or a drag across gives an outline on the bubble's edge; with Shift, the very circle.
// A drag around gives the line that was drawn.
export function outliner(take, usual) {
  return {
    click: async (at) => take(await postOwn("snap", { at, usual: usual() })),
    async drag(from, to, exact, path) {
      if (isLoop(path)) {
        const outline = path.filter((_, i) => i % Math.ceil(path.length / MOST_POINTS) === 0).map(({ x, y }) => [x, y]);
        return take({ ...measure(outline), outline, frame: from.frame });
      }
      const at = { ...across(from, to), frame: from.frame };
      if (at.diameter >= 1) await take(exact ? { ...at, outline: circle(at) } : await postOwn("snap", { at: from, to }));
    },
    sketch: sketchDrag,
  };
}
