// The Teach tab: mending a frame's outlines, and saving them as a labelled picture.

import { $, app, element, emit, getOwn, inTurn, median, on, plural, post, postOwn, tell } from "./app.js";
import { frameAt } from "./frames.js";
import { outliner } from "./marks.js";
import { CHOSEN, corners, smallestAround } from "./pen.js";
import { viewer } from "./viewer.js";

const edits = new Map(); // by recording and frame: the states of its labelling, and which is saved
let labelled = { frames: [] }, sizes = [];

const keyOf = (frame) => `${frame} ${app.recording}`;
const unsaved = (edit) => edit.states.at(-1) !== edit.saved && edit.states.length > 1;

// Until it is edited, a frame has the outlines that the analysis found.
function current(frame) {
  return edits.get(keyOf(frame))?.states.at(-1) ?? { bubbles: (frameAt(frame)?.bubbles ?? []).map((each) => each.outline), box: null };
}

function edit(frame, changes) {
  if (!edits.has(keyOf(frame))) edits.set(keyOf(frame), { frame, recording: app.recording, states: [current(frame)] });
  edits.get(keyOf(frame)).states.push({ ...current(frame), ...changes });
  refresh();
}

const addOutline = (frame, outline) => edit(frame, { bubbles: [...current(frame).bubbles, outline] });
const snapping = outliner(({ frame, outline, diameter }) => {
  sizes = [...sizes.slice(-6), diameter];
  addOutline(frame, outline);
}, () => median(sizes));

async function loadSaved() {
  const frame = viewer.frame;
  if (app.tab !== teachTab || edits.has(keyOf(frame)) || !labelled.frames.includes(frame)) return;
  const { saved } = await getOwn("labels", { frame });
  if (saved) edits.set(keyOf(frame), { frame, recording: app.recording, states: [saved], saved });
  refresh();
}

async function save() {
  const frame = viewer.frame;
  if (!edits.has(keyOf(frame))) edit(frame, {});
  const state = current(frame);
  labelled = await postOwn("label", { labelling: { ...state, frame } });
  edits.get(keyOf(frame)).saved = state;
  tell(`Saved frame ${frame}.`);
  refresh();
}

function refresh() {
  if (app.tab !== teachTab) return;
  const { bubbles, box } = current(viewer.frame);
  $("#outlined").textContent = `${plural(bubbles.length, "outline")}; ${box ? "the box" : "the whole frame"} is taught`;
  const open = [...edits.values()].filter((each) => each.recording === app.recording && unsaved(each)).map((each) => each.frame);
  $("#labelled").replaceChildren(...[...new Set([...labelled.frames, ...open])].sort((a, b) => a - b).map((frame) =>
    element("li", { onclick: () => viewer.step(frame - viewer.frame), ariaCurrent: String(frame === viewer.frame) },
      element("span", {}, `frame ${frame}`), element("small", {}, open.includes(frame) ? "not saved" : "saved"))));
  $("#label-folder").textContent = `${plural(labelled.pictures ?? 0, "picture")} in ${labelled.folder}`;
  $("#train").disabled = !app.folder.can_train || !labelled.pictures;
  $("#train-note").textContent = app.folder.can_train ? "1,000 take some minutes." : "Needs PyTorch. In boilscope's folder: pip install '.[train]'";
  viewer.draw();
}

export const teachTab = {
  refresh,
  async enter() {
    viewer.limit(app.footage.first, app.footage.last);
    labelled = await getOwn("labels", { frame: viewer.frame });
    await loadSaved();
    refresh();
  },
  toolAt: () => ({ ...snapping, cursor: "crosshair" }),
  click(point) {
    const { bubbles } = current(point.frame), hit = smallestAround(bubbles, point, (each) => each);
    return hit ? edit(point.frame, { bubbles: bubbles.filter((each) => each !== hit) }) : snapping.click(point);
  },
  draw(pen) {
    const { bubbles, box } = current(pen.frame.number);
    for (const outline of bubbles) pen.outline(outline, app.folder.colours.bubble, { width: 1.5 });
    if (box) pen.outline(corners(...box), app.folder.colours.site, { width: 2, dashed: true });
  },
  keys: {
    b: () => viewer.toggle({
      key: "b", hint: "Drag a box in which you will outline every bubble. A click takes the whole frame.",
      sketch: (pen, from, to) => pen.outline(corners(from.x, from.y, to.x, to.y), CHOSEN),
      click({ frame }) {
        edit(frame, { box: null });
        viewer.use(null);
      },
      drag(from, to) {
        edit(from.frame, { box: [Math.min(from.x, to.x), Math.min(from.y, to.y), Math.max(from.x, to.x), Math.max(from.y, to.y)] });
        viewer.use(null);
      },
    }),
    x: () => edit(viewer.frame, { bubbles: [] }),
    z() {
      const states = edits.get(keyOf(viewer.frame))?.states ?? [];
      if (states.length > 1) states.pop();
      refresh();
    },
    s: save,
  },
};

$("#train").onclick = () => inTurn(async () => emit("job", await post("train", { steps: Number($("#steps").value) })));
on("frame", () => app.tab === teachTab && inTurn(loadSaved).then(refresh));
on("loaded", (number) => number === viewer.frame && refresh());
window.addEventListener("beforeunload", (event) => [...edits.values()].some(unsaved) && event.preventDefault());
