// Drawing on a frame in the frame's own pixels, whose centres lie at whole numbers.

import { app } from "./app.js";

export const OWN = "#ff4fd8"; // what the user has added or edited
export const CHOSEN = "#ffffff";
export const DOUBT = "#e5202e";
export const colourOf = (departure) => (departure.source === "found" ? app.folder.colours.departure : OWN);
export const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

export function circle({ x, y, diameter }) {
  return Array.from({ length: 48 }, (_, i) =>
    [x + (diameter / 2) * Math.cos((i * Math.PI) / 24), y + (diameter / 2) * Math.sin((i * Math.PI) / 24)]);
}

export const across = (from, to) => ({ x: (from.x + to.x) / 2, y: (from.y + to.y) / 2, diameter: distance(from, to) });
export const corners = (left, top, right, bottom) => [[left, top], [right, top], [right, bottom], [left, bottom]];

export function area(outline) {
  return Math.abs(outline.reduce((sum, [x, y], i) => sum + x * outline.at(i - 1)[1] - y * outline.at(i - 1)[0], 0)) / 2;
}

// The middle of an outline's extent, and the diameter of the circle with its area.
export function measure(outline) {
  const [x, y] = [0, 1].map((axis) => outline.map((point) => point[axis])).map((all) => (Math.min(...all) + Math.max(...all)) / 2);
  return { x, y, diameter: 2 * Math.sqrt(area(outline) / Math.PI) };
}

export function encloses(outline, { x, y }) {
  return outline.reduce((inside, [x0, y0], i) => {
    const [x1, y1] = outline.at(i - 1);
    return inside !== (y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0));
  }, false);
}

// Of overlapping outlines the smallest is meant, or it could never be reached.
export const smallestAround = (things, point, outlineOf) =>
  things.filter((each) => encloses(outlineOf(each), point)).sort((a, b) => area(outlineOf(a)) - area(outlineOf(b)))[0];

// Sizes a canvas to the screen's pixels, and gives a context that draws in the page's.
export function contextOf(canvas) {
  const ratio = window.devicePixelRatio, context = canvas.getContext("2d");
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * ratio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
  context.font = "11px system-ui, sans-serif";
  context.lineJoin = "round";
  return context;
}

export class Pen {
  // The camera says which point of the frame is at the canvas's centre, and how it is enlarged.
  constructor(canvas, camera, frame) {
    Object.assign(this, { canvas, camera, frame, context: contextOf(canvas) });
    if (!frame?.picture) return;
    const { width, height } = frame.picture;
    this.context.imageSmoothingQuality = camera.zoom < 1 ? "medium" : "low";
    this.context.drawImage(frame.picture, ...this.place(-0.5, -0.5), width * camera.zoom, height * camera.zoom);
  }

  place(x, y) {
    const { camera, canvas } = this;
    return [(x - camera.x) * camera.zoom + canvas.clientWidth / 2, (y - camera.y) * camera.zoom + canvas.clientHeight / 2];
  }

  line(points, colour, { width = 1.25, closed = false, dashed = false } = {}) {
    const context = this.context;
    context.beginPath();
    for (const [x, y] of points) context.lineTo(...this.place(x, y));
    if (closed) context.closePath();
    context.setLineDash(dashed ? [5, 4] : []);
    Object.assign(context, { strokeStyle: colour, lineWidth: width }).stroke();
    context.setLineDash([]);
  }

  outline(points, colour, options) {
    this.line(points, colour, { closed: true, ...options });
  }

  // A ring that stands off from a bubble, and leaves its edge to be seen.
  ring({ x, y, diameter }, colour) {
    const around = circle({ x, y, diameter: 1.25 * (diameter ?? 0) + 14 / this.camera.zoom });
    this.outline(around, "#0008", { width: 3 });
    this.outline(around, colour, { width: 1.5, dashed: true });
  }

  cross({ x, y }, colour, text = "") {
    // Open in the middle, where a bubble's neck is judged.
    const arms = [[1, 0], [-1, 0], [0, 1], [0, -1]].map(([dx, dy]) => [4, 9].map((px) => [x + (dx * px) / this.camera.zoom, y + (dy * px) / this.camera.zoom]));
    for (const [ink, width] of [["#000", 3.5], [colour, 1.75]]) for (const arm of arms) this.line(arm, ink, { width });
    const [left, top] = this.place(x, y);
    this.text(text, left + 9, Math.min(top + 18, this.canvas.clientHeight - 3), colour);
  }

  text(text, left, top, colour) {
    const context = this.context;
    if (text) Object.assign(context, { fillStyle: "#000b" }).fillRect(left - 2, top - 10, context.measureText(text).width + 4, 13);
    Object.assign(context, { fillStyle: colour }).fillText(text, left, top);
  }

  guides(guides) {
    for (const [kind, points] of guides) this.line(points, app.folder.colours[kind], { dashed: kind !== "wall" });
  }
}
