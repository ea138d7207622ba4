// The player: one frame, with zoom and pan. What is drawn on it and what a click does is the tab's.

import { $, all, app, emit, hint, inTurn, on, tell } from "./app.js";
import { frameAt, wish } from "./frames.js";
import { Pen } from "./pen.js";

const CLICK_PX = 4; // a press that moves further on the screen is a drag
const AHEAD = 8; // frames fetched in the direction of travel
const LEAST_SHOWN_PX = 100; // a bubble that is looked at is enlarged to this, if the screen has room
const canvas = $("#view");
let camera = { x: 0, y: 0, zoom: 1 }, fitted = true, drawing = false;
let press = null, playing = null, direction = 1;

export const viewer = {
  frame: 0, // the one asked for
  shown: null, // the one on the screen
  first: 0,
  last: 0,
  marks: true,
  // {key, hint, click(point), drag(from, to, event), sketch(pen, from, to, path)}: each is optional.
  tool: null,
  get zoom() { return camera.zoom; },

  limit(first, last) {
    Object.assign(viewer, { first, last });
    for (const input of all("#scrub, #frame")) Object.assign(input, { min: first, max: last });
    viewer.go(viewer.frame);
  },

  go(frame, stride = 1) {
    frame = Math.min(Math.max(Math.round(frame), viewer.first), viewer.last);
    direction = Math.sign(frame - viewer.frame) || direction;
    viewer.frame = $("#scrub").value = $("#frame").value = frame;
    wish("shown", [frame]);
    wish("ahead", Array.from({ length: AHEAD }, (_, i) => frame + (i + 1) * stride * direction).concat(frame - direction));
    show();
    emit("frame");
  },

  step(frames) {
    viewer.play(false);
    viewer.go(viewer.frame + frames);
  },

  play(wanted = !playing) {
    clearInterval(playing);
    const rate = Number($("#speed").value), stride = Math.ceil(rate / 25);
    const advance = () => {
      if (viewer.shown?.number !== viewer.frame) return;
      viewer.go(viewer.frame < viewer.last ? viewer.frame + stride : viewer.first, stride);
    };
    playing = wanted ? setInterval(advance, (1000 * stride) / rate) : null;
    $("#play").textContent = wanted ? "Pause" : "Play";
  },

  // Choose the highest speed at which so many frames last so long.
  pace(frames, seconds) {
    $("#speed").value = [...$("#speed").options].findLast((each, i) => !i || each.value * seconds <= frames).value;
  },

  fit() {
    const { width, height } = app.footage;
    const zoom = Math.min(canvas.clientWidth / width, canvas.clientHeight / height);
    [camera, fitted] = [{ x: (width - 1) / 2, y: (height - 1) / 2, zoom }, true];
    viewer.draw();
  },

  // Bring a bubble into view, moving the picture no more than is needed.
  look({ x, y }, diameter, size = LEAST_SHOWN_PX) {
    const zoom = Math.min(Math.max(camera.zoom, size / diameter), canvas.clientHeight / (2 * diameter), 12);
    const far = (offset, side) => (Math.abs(offset) + diameter) * zoom > side / 2;
    if (zoom !== camera.zoom || far(x - camera.x, canvas.clientWidth) || far(y - camera.y, canvas.clientHeight)) {
      const inside = (at, side, whole) => (whole * zoom < side ? whole / 2 : Math.min(Math.max(at, side / zoom / 2), whole - side / zoom / 2));
      camera = { x: inside(x, canvas.clientWidth, app.footage.width), y: inside(y, canvas.clientHeight, app.footage.height), zoom };
      fitted = false;
    }
    viewer.draw();
  },

  use(tool) {
    viewer.tool = tool;
    hint(tool?.hint);
    if (tool?.hint) tell("");
    canvas.style.cursor = tool ? "crosshair" : "";
    for (const button of all("aside [data-key]")) button.ariaPressed = button.dataset.key === tool?.key ? "true" : null;
    viewer.draw();
  },

  // The key that takes up a tool puts it down again.
  toggle(tool) {
    viewer.use(viewer.tool?.key === tool.key ? null : tool);
  },

  draw() {
    if (drawing) return;
    drawing = true;
    requestAnimationFrame(() => {
      drawing = false;
      const pen = new Pen(canvas, camera, viewer.shown);
      if (viewer.shown && viewer.marks) app.tab?.draw(pen);
      if (press?.dragging && press.tool) press.tool.sketch?.(pen, press.from, press.path.at(-1), press.path);
      Object.assign(canvas.dataset, { frame: viewer.shown?.number ?? "", ...camera });
    });
  },
};

function show() {
  viewer.shown = frameAt(viewer.frame) ?? viewer.shown;
  viewer.draw();
}

function pointOf(event) {
  const box = canvas.getBoundingClientRect();
  return {
    x: camera.x + (event.clientX - box.left - box.width / 2) / camera.zoom,
    y: camera.y + (event.clientY - box.top - box.height / 2) / camera.zoom,
  };
}

canvas.addEventListener("pointerdown", (event) => {
  document.activeElement.blur();
  if (!viewer.shown) return;
  canvas.setPointerCapture(event.pointerId);
  const from = pointOf(event), left = event.button === 0;
  const tool = left ? (viewer.tool ?? app.tab.toolAt?.(from)) : null;
  press = { from, left, start: event, path: [from], tool: tool?.drag ? tool : null, dragging: false };
});

canvas.addEventListener("pointermove", (event) => {
  if (!press) {
    if (!viewer.tool && viewer.shown) canvas.style.cursor = app.tab?.toolAt?.(pointOf(event))?.cursor ?? "";
    return;
  }
  press.dragging ||= Math.hypot(event.clientX - press.start.clientX, event.clientY - press.start.clientY) > CLICK_PX;
  const point = pointOf(event);
  if (press.tool) press.path.push(point);
  else if (press.dragging) {
    camera = { ...camera, x: camera.x + press.from.x - point.x, y: camera.y + press.from.y - point.y };
    fitted = false;
  }
  viewer.draw();
});

canvas.addEventListener("pointerup", (event) => {
  if (!press) return;
  const { from, left, tool, path, dragging } = press;
  // What is pointed at is what was on the screen, also while the next frame is on its way.
  const frame = viewer.shown.number, to = { ...pointOf(event), frame };
  press = null;
  if (dragging && tool) inTurn(() => tool.drag({ ...from, frame }, to, event.shiftKey, path));
  else if (!dragging && left) inTurn(() => (viewer.tool?.click ?? app.tab.click)?.({ ...from, frame }));
  viewer.draw();
});

canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  const { x, y } = pointOf(event), turn = event.deltaY * (event.deltaMode ? 30 : 1);
  const zoom = Math.min(Math.max(camera.zoom * Math.exp(-turn / 400), 0.05), 40), kept = camera.zoom / zoom;
  [camera, fitted] = [{ x: x + (camera.x - x) * kept, y: y + (camera.y - y) * kept, zoom }, false];
  viewer.draw();
}, { passive: false });

canvas.addEventListener("pointercancel", () => (press = null));
canvas.addEventListener("contextmenu", (event) => event.preventDefault());
new ResizeObserver(() => (fitted && app.footage ? viewer.fit() : viewer.draw())).observe(canvas);
on("loaded", (number) => number === viewer.frame && show());
$("#play").onclick = () => viewer.play();
$("#speed").onchange = () => viewer.play(Boolean(playing));
$("#back").onclick = () => viewer.step(-1);
$("#forward").onclick = () => viewer.step(1);
$("#scrub").oninput = $("#frame").onchange = (event) => viewer.step(Number(event.target.value) - viewer.frame);
