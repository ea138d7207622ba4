// Steps through the frames around a departure. The data comes from player.py.
(() => {
  const STEP_MS = 160;
  const DEPARTURE_MS = 700;
  const BARE_GAIN = 2; // what is left without the background is faint
  const { clips, colours, guides, sites } = JSON.parse(document.getElementById("clips").textContent);
  const player = document.getElementById("player");
  const part = (name) => document.getElementById(`player-${name}`);
  const buttons = [...player.querySelectorAll(".clips button")];
  const films = clips.map((clip) => Object.assign(new Image(), { src: clip.film }));
  let current = 0;
  let timer = null;

  function trace(pen, points) {
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(x, y);
  }

  function traceBubble(pen, tenths, left, top) {
    const shape = tenths.map((value) => value / 10);
    pen.beginPath();
    if (shape.length === 3) pen.arc(left + shape[0], top + shape[1], shape[2], 0, 2 * Math.PI);
    else for (let i = 0; i < shape.length; i += 2) pen.lineTo(left + shape[i], top + shape[i + 1]);
    pen.closePath();
  }

  // A film is a tile for each step, one above the next, and then one of the background.
  function tile(index, step, bare) {
    const film = films[index];
    const steps = clips[index].steps.length;
    const [width, height] = [film.naturalWidth, film.naturalHeight / (steps + 1)];
    const canvas = Object.assign(document.createElement("canvas"), { width, height });
    const pen = canvas.getContext("2d", { willReadFrequently: true });
    const pixels = (place) => {
      pen.drawImage(film, 0, -place * height);
      return pen.getImageData(0, 0, width, height);
    };
    const background = pixels(steps).data;
    const picture = pixels(step);
    if (bare) {
      const levels = picture.data.map((level, i) => 128 + BARE_GAIN * (level - background[i]));
      picture.data.set(levels.map((level, i) => (i % 4 === 3 ? 255 : level)));
      pen.putImageData(picture, 0, 0);
    }
    return canvas;
  }

  function draw(canvas, index, step) {
    if (!films[index].naturalWidth) return; // it is drawn when it has loaded
    const { box: [left, top, width, height], steps } = clips[index];
    const large = canvas === part("view");
    const marked = !large || part("marks").checked;
    const zoom = canvas.width / Math.max(width, height);
    const dot = (canvas.width / canvas.clientWidth || 1) / zoom; // one pixel of the screen
    const pen = canvas.getContext("2d");
    pen.clearRect(0, 0, canvas.width, canvas.height);
    pen.save();
    // From here on, in pixels of the whole frame, whose centres lie at whole numbers.
    pen.translate(canvas.width / 2, canvas.height / 2);
    pen.scale(zoom, zoom);
    pen.translate(0.5 - left - width / 2, 0.5 - top - height / 2);
    pen.beginPath();
    pen.rect(left - 0.5, top - 0.5, width, height);
    pen.clip();
    pen.lineJoin = "round";
    pen.drawImage(tile(index, step, large && part("bare").checked), left - 0.5, top - 0.5, width, height);
    const stroke = (kind) => {
      pen.strokeStyle = colours[kind];
      pen.lineWidth = (kind === "departure" ? 2.5 : 1.5) * dot;
      pen.stroke();
    };
    if (marked) {
      for (const [kind, corners] of guides) { trace(pen, corners); stroke(kind); }
      for (const [kind, shape] of steps[step].bubbles) { traceBubble(pen, shape, left, top); stroke(kind); }
    }
    if (marked && large) {
      const arm = 6 * dot;
      pen.font = `600 ${14 * dot}px sans-serif`;
      pen.fillStyle = colours.site;
      for (const [site, x, y] of sites) {
        trace(pen, [[x - arm, y], [x + arm, y], [x, y], [x, y - arm], [x, y + arm]]);
        pen.strokeStyle = "black";
        pen.lineWidth = 3.5 * dot;
        pen.stroke();
        pen.strokeText(site, x + arm, y + 3 * arm);
        stroke("site");
        pen.fillText(site, x + arm, y + 3 * arm);
      }
    }
    pen.restore();
  }

  function show(step) {
    const clip = clips[current];
    const shown = (step + clip.steps.length) % clip.steps.length;
    const { frame, ms } = clip.steps[shown];
    const when = `${Number(Math.abs(ms).toPrecision(3))} ms ${ms < 0 ? "before" : "after"} departure`;
    part("step").max = clip.steps.length - 1;
    part("step").value = shown;
    part("frame").textContent = `Frame ${frame}: ${shown === clip.departure ? "departure" : when}`;
    draw(part("view"), current, shown);
  }

  const position = () => part("step").valueAsNumber;

  function choose(index) {
    current = index;
    buttons.forEach((button, i) => button.setAttribute("aria-pressed", i === index));
    show(clips[index].departure);
  }

  function play() {
    part("play").textContent = "Pause";
    show(position() + 1);
    timer = setTimeout(play, position() === clips[current].departure ? DEPARTURE_MS : STEP_MS);
  }

  function pause() {
    part("play").textContent = "Play";
    clearTimeout(timer);
    timer = null;
  }

  function move(steps) {
    pause();
    show(position() + steps);
  }

  films.forEach((film, i) => film.addEventListener("load", () => {
    draw(buttons[i].querySelector("canvas"), i, clips[i].departure);
    if (i === current) choose(i);
  }));
  buttons.forEach((button, i) => button.addEventListener("click", () => choose(i)));
  part("play").addEventListener("click", () => (timer === null ? play() : pause()));
  part("back").addEventListener("click", () => move(-1));
  part("next").addEventListener("click", () => move(1));
  part("step").addEventListener("input", () => move(0));
  for (const name of ["marks", "bare"]) part(name).addEventListener("change", () => show(position()));
  player.addEventListener("keydown", (event) => {
    const steps = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (steps) {
      event.preventDefault();
      move(steps);
    }
  });
})();
