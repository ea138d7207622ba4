// The Set up tab: settings by clicking, with the outlines that they give drawn at once.

import { $, all, app, element, emit, figures, getOwn, inTurn, on, plural, post, postOwn, tell } from "./app.js";
import { sketchAcross } from "./marks.js";
import { CHOSEN, circle, corners, distance } from "./pen.js";
import { viewer } from "./viewer.js";

const PAUSE_MS = 150; // after the last change, before outlines are sought
const GRIP_PX = 8; // on the screen
const form = $("#settings");
let values = {}; // each setting as the text that its flag takes
let loaded = null, tried = null, points = [];
let timer, trying = null;

const upright = () => Boolean(values.wall_column) || ["left", "right"].includes(values.wall_side);
const round = (value) => Math.round(value * 10) / 10;

function change(changes) {
  Object.assign(values, changes);
  const segmenters = form.elements.segmenter;
  if (values.segmenter && ![...segmenters.options].some((each) => each.value === values.segmenter)) {
    segmenters.append(element("option", { value: values.segmenter }, values.segmenter.split(/[\\/]/).at(-1)));
  }
  for (const input of all("#settings [name]")) {
    if (input.type === "checkbox") input.checked = Boolean(values[input.name]);
    else input.value = values[input.name] ?? "";
  }
  $("#wall").value = values.wall_row || values.wall_column;
  for (const part of all("[data-side]")) part.hidden = values.view !== "side";
  soon();
}

function setWall(place, vertical) {
  const fits = vertical === ["left", "right"].includes(values.wall_side);
  change({ wall_row: vertical ? "" : place, wall_column: vertical ? place : "", wall_side: fits ? values.wall_side : "" });
}

function soon() {
  clearTimeout(timer);
  if (app.tab !== setupTab || loaded !== app.recording) return;
  Object.assign($("#tried"), { textContent: "Looking for bubbles …", className: "quiet" });
  timer = setTimeout(tryOut, PAUSE_MS);
  viewer.draw();
}

// New settings overtake a trial that is under way. A new frame waits for it, and then costs little.
async function tryOut() {
  const asked = { settings: JSON.stringify([app.recording, values]), frame: viewer.frame };
  if (trying?.settings === asked.settings) return;
  trying = asked;
  const answer = await postOwn("outlines", { settings: values, frame: asked.frame }).catch((error) => error);
  if (trying !== asked) return;
  trying = null;
  const bad = answer instanceof Error;
  tried = bad ? null : { frame: asked.frame, ...answer };
  if (asked.frame !== viewer.frame || asked.settings !== JSON.stringify([app.recording, values])) return soon();
  const sizes = (tried?.bubbles ?? []).map((each) => each.diameter).sort((a, b) => a - b);
  const range = sizes.length ? `, ${figures(sizes[0], 2)} to ${figures(sizes.at(-1), 2)} px across` : "";
  const textContent = bad ? answer.message : `${plural(sizes.length, "bubble")} in frame ${asked.frame}${range}. ${answer.remark}`;
  Object.assign($("#tried"), { textContent, className: bad ? "bad" : "quiet" });
  viewer.draw();
}

function wallLine(point, vertical) {
  const { width, height } = app.footage;
  return vertical ? [[point.x, 0], [point.x, height - 1]] : [[0, point.y], [width - 1, point.y]];
}

// The wall that was given, or else the one that was found.
function currentWall() {
  if (values.view !== "side") return null;
  const given = Number(values.wall_row || values.wall_column || NaN);
  if (!Number.isNaN(given)) return wallLine({ x: given, y: given }, upright());
  return tried?.guides.find(([kind]) => kind === "wall")?.[1];
}

function wallTool(isVertical) {
  const put = (point, vertical) => {
    const limit = vertical ? app.footage.width : app.footage.height;
    setWall(String(round(Math.min(Math.max(vertical ? point.x : point.y, 0), limit))), vertical);
    viewer.use(null);
  };
  return {
    key: "w", hint: "Drag along the wall where the bubbles stand, or click it.",
    click: (point) => put(point, upright()),
    drag: (from, to) => put(to, isVertical(from, to)),
    sketch: (pen, from, to) => pen.line(wallLine(to, isVertical(from, to)), CHOSEN),
  };
}

function once(key, hint, text, sketch) {
  const drag = (from, to) => {
    change(text(from, to));
    viewer.use(null);
  };
  return () => viewer.toggle({ key, hint, drag, sketch });
}

function rectangle(from, to) {
  const { width, height } = app.footage, within = (value, side) => Math.round(Math.min(Math.max(value, 0), side - 1));
  const [left, right] = [from.x, to.x].map((x) => within(x, width)).sort((a, b) => a - b);
  const [top, bottom] = [from.y, to.y].map((y) => within(y, height)).sort((a, b) => a - b);
  return { region: `rectangle ${left},${top},${right - left + 1},${bottom - top + 1}` };
}

function closePolygon() {
  if (viewer.tool?.key !== "g" || points.length < 3) return;
  change({ region: `polygon ${points.map(({ x, y }) => `${Math.round(x)},${Math.round(y)}`).join(" ")}` });
  viewer.use(null);
}

function gather(key, hint, more) {
  return () => {
    points = [];
    viewer.toggle({ key, hint, click: (point) => { more(point); viewer.draw(); } });
  };
}

function askDistance(show) {
  for (const part of all("[data-distance]")) part.hidden = !show;
  if (show) $("#distance").select();
}

async function takeDistance() {
  change(await post("scale", { distance: $("#distance").value, points: points.flatMap(({ x, y }) => [x, y]) }));
  askDistance(false);
  viewer.use(null);
}

export const setupTab = {
  async enter() {
    viewer.limit(app.footage.first, app.footage.last);
    $("#destinations").textContent = `Results: ${app.folder.out} · Rig file: ${app.folder.rig}`;
    if (loaded !== app.recording) [values, tried, loaded] = [await getOwn("settings"), null, app.recording];
    askDistance(false);
    change({});
  },
  toolAt(point) {
    const wall = currentWall();
    if (!wall) return null;
    const [[x0, y0], [x1, y1]] = wall, vertical = Math.abs(y1 - y0) > Math.abs(x1 - x0);
    const off = Math.abs((point.x - x0) * (y1 - y0) - (point.y - y0) * (x1 - x0)) / Math.hypot(x1 - x0, y1 - y0);
    return off * viewer.zoom < GRIP_PX ? { ...wallTool(() => vertical), cursor: vertical ? "ew-resize" : "ns-resize" } : null;
  },
  draw(pen) {
    const colours = app.folder.colours, wall = currentWall();
    if (tried?.frame === pen.frame.number) for (const each of tried.bubbles) pen.outline(each.outline, colours.bubble, { width: 1.5 });
    pen.guides((tried?.guides ?? []).filter(([kind]) => kind !== "wall"));
    if (wall) pen.line(wall, colours.wall, { width: 2 });
    if (!["p", "g"].includes(viewer.tool?.key)) return;
    pen.line(points.map(({ x, y }) => [x, y]), CHOSEN);
    for (const point of points) pen.cross(point, CHOSEN);
  },
  keys: {
    w: () => viewer.toggle(wallTool((from, to) => Math.abs(to.y - from.y) > Math.abs(to.x - from.x))),
    r: once("r", "Drag a box around the heater.", rectangle,
      (pen, from, to) => pen.outline(corners(from.x, from.y, to.x, to.y), CHOSEN)),
    c: once("c", "Drag from the heater's centre to its rim.",
      (from, to) => ({ region: `circle ${round(from.x)},${round(from.y)},${round(distance(from, to))}` }),
      (pen, from, to) => pen.outline(circle({ ...from, diameter: 2 * distance(from, to) }), CHOSEN)),
    g: gather("g", "Click the heater's corners in turn, then the first again, or Enter.", (point) => {
      if (points.length > 2 && distance(point, points[0]) * viewer.zoom < GRIP_PX) closePolygon();
      else points.push(point);
    }),
    b: once("b", "Drag across a bubble that is about to leave.",
      (from, to) => ({ bubble_size: `${Math.max(Math.round(distance(from, to)), 1)}px` }), sketchAcross),
    p: gather("p", "Click two points whose distance you know. Zoom in to place them well.", (point) => {
      points = points.length === 1 ? [points[0], point] : [point];
      askDistance(points.length === 2);
    }),
    Enter: closePolygon,
    Escape: () => askDistance(false),
  },
};

form.onsubmit = (event) => event.preventDefault();
form.onchange = ({ target }) => {
  if (target.id === "wall") setWall(target.value.trim(), upright());
  else if (target.name === "wall_side") {
    // A row is of no use to an upright wall, nor a column to a level one.
    const gone = { left: "wall_row", right: "wall_row", top: "wall_column", bottom: "wall_column" }[target.value];
    change({ wall_side: target.value, ...(gone && { [gone]: "" }) });
  } else if (target.name) change({ [target.name]: target.type !== "checkbox" || target.checked ? target.value : "" });
};
$("#distance").onkeydown = (event) => event.key === "Enter" && points.length === 2 && inTurn(takeDistance);
$("#save").onclick = () => inTurn(async () => tell((await postOwn("save", { settings: values, alone: $("#alone").checked })).message));
$("#analyse").onclick = () => inTurn(async () => emit("job", await postOwn("analyse", { settings: values })));
on("frame", () => tried?.frame !== viewer.frame && soon());
on("taught", (segmenter) => change({ segmenter }));
on("renamed", () => (loaded &&= app.recording));
