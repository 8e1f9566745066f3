// The explorer's picture at work: dragging, playing, uploads and downloads. canvas.py puts drawing.js before it.
const FRAMES = 300;

const append = (parent, tag, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));

// A play button and a slider through the flight.
function addPlayer(footer, changed) {
  const button = append(footer, "button", { textContent: "Play" });
  const slider = append(footer, "input", { type: "range", max: FRAMES, value: 0, ariaLabel: "Moment", oninput: changed });
  let timer = null;
  function stop() {
    clearInterval(timer);
    [timer, button.textContent] = [null, "Play"];
  }
  function step() {
    slider.value = (slider.valueAsNumber + 1) % (FRAMES + 1);
    changed();
    if (slider.valueAsNumber === FRAMES) stop();
  }
  button.onclick = () => (timer ? stop() : ([timer, button.textContent] = [setInterval(step, 40), "Pause"]));
  return { stop, done: () => slider.valueAsNumber / FRAMES, controls: [button, slider] };
}

function addUpload(footer, model) {
  const chooser = append(footer, "input", { type: "file", hidden: true });
  append(footer, "button", { textContent: "Upload sites", title: "A site list or a scenario", onclick: () => chooser.click() });
  chooser.onchange = async () => {
    const [file] = chooser.files;
    if (!file) return;
    // Checked here, because Jupyter's server drops the connection on a very large message.
    if (file.size > model.get("most_mb") * 1e6) model.send({ type: "too large", name: file.name });
    else model.send({ type: "upload", name: file.name }, undefined, [await file.arrayBuffer()]);
    chooser.value = ""; // so that the same file can be chosen again
  };
}

function addDownload(footer, model, what) {
  let asked = false; // only the view that asked saves the file
  model.on("msg:custom", ({ name }, buffers) => {
    if (!asked || !name.startsWith(what)) return;
    asked = false;
    const href = URL.createObjectURL(new Blob(buffers));
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 10000);
  });
  function onclick() {
    asked = true;
    model.send({ type: `download ${what}` });
  }
  return append(footer, "button", { textContent: `Download ${what}`, onclick });
}

function render({ model, el }) {
  el.classList.add("uav-canvas");
  const svg = add(el, "svg", { viewBox: `0 0 ${SIZE.w} ${SIZE.h}` });
  const frame = add(svg, "g", { class: "uav-map" });
  const mapWindow = { x: MAP.x, y: MAP.y, width: MAP.w, height: MAP.h, viewBox: `${MAP.x} ${MAP.y} ${MAP.w} ${MAP.h}` };
  const zones = add(svg, "svg", mapWindow);
  const ofPlan = add(svg, "g", { class: "uav-of-plan", "pointer-events": "none" });
  const window_ = add(ofPlan, "svg", mapWindow);
  const [paths, charts, moment] = [add(window_, "g"), add(ofPlan, "g"), add(ofPlan, "g")];
  const [people, names] = [add(svg, "g"), add(svg, "g")];
  const mark = { x: BAND.x + BAND.w / 2, y: BAND.y + BAND.h / 2, "text-anchor": "middle", class: "uav-stale-mark" };
  add(svg, "text", mark, "Out of date: the plan for earlier settings");

  const footer = append(el, "div", { className: "uav-footer" });
  const player = addPlayer(footer, animate);
  addUpload(footer, model);
  addDownload(footer, model, "scenario");
  const downloads = ["plan", "picture", "mission"].map((what) => addDownload(footer, model, what));
  let view, framing, at, dragged;

  const pointer = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
  const metres = ({ x, y }) => ({
    x: Math.round(view.x + (x - MAP.x) * view.scale),
    y: Math.round(view.y + (MAP.y + MAP.h - y) * view.scale),
  });

  function animate() {
    moment.replaceChildren();
    if (model.get("scene").path) drawMoment(moment, model.get("scene"), player.done(), at);
  }

  function drawUsers(users) {
    people.replaceChildren();
    const size = users.length <= MOST_LABELS ? 1 : Math.max(0.2, Math.min(0.6, 8 / Math.sqrt(users.length)));
    for (const user of users) {
      const node = add(people, "g", { transform: `translate(${at(user.x, user.y)})` });
      const [d, fill] = SHAPES[user.role];
      const shape = add(node, "path", { d, fill, transform: `scale(${size})`, class: "uav-user", "data-name": user.name });
      shape.classList.toggle("uav-selected", user.name === model.get("selected"));
      add(shape, "title", {}, user.name);
      shape.onpointerdown = (event) => {
        dragged = { node, name: user.name, from: pointer(event) };
        svg.setPointerCapture(event.pointerId);
        event.preventDefault();
      };
    }
  }

  function draw() {
    const [scene, users] = [model.get("scene"), model.get("users")];
    const current = Boolean(scene.path) && !model.get("stale");
    el.classList.toggle("uav-stale", Boolean(scene.path) && !current);
    for (const button of downloads) button.disabled = !current;
    for (const control of player.controls) control.disabled = !(current && scene.lasts);
    if (!(current && scene.lasts)) player.stop();

    if (framing !== model.get("framing")) [view, framing, dragged] = [null, model.get("framing"), null];
    if (!dragged) view = frameFor([...users.map((user) => [user.x, user.y]), ...(scene.path ?? [])], view);
    for (const layer of [frame, zones, paths, charts, names]) layer.replaceChildren();
    const [xs, ys] = [[view.x, view.x + MAP.w * view.scale], [view.y, view.y + MAP.h * view.scale]];
    at = axes(frame, MAP, xs, ys, "x and y (m): drag a user, or double-click to add one", "");
    drawZones(zones, model.get("zones"), model.get("areas"), at);
    if (model.get("range_m")) drawRanges(zones, users, model.get("range_m") / view.scale, at);
    if (scene.path) {
      drawPaths(paths, charts, scene, at, view.scale);
      drawCharts(charts, scene);
    }
    if (!dragged) drawUsers(users);
    const drawn = PATHS.map(([key]) => (scene[key] ?? []).map((point) => at(...point)));
    drawLabels(names, labelsOf(users, current ? scene.hovers : [], at), drawn);
    animate();
  }

  svg.onpointermove = (event) => dragged?.node.setAttribute("transform", `translate(${pointer(event).x},${pointer(event).y})`);
  svg.onpointerup = (event) => {
    if (!dragged) return;
    const [{ name, from }, to] = [dragged, pointer(event)];
    dragged = null;
    model.send(Math.hypot(to.x - from.x, to.y - from.y) < 3 ? { type: "select", name } : { type: "move", name, ...metres(to) });
  };
  svg.onpointercancel = () => {
    dragged = null;
    draw();
  };
  svg.ondblclick = (event) => {
    const { x, y } = pointer(event);
    const onUser = document.elementFromPoint(event.clientX, event.clientY)?.classList.contains("uav-user");
    const onMap = x > MAP.x && x < MAP.x + MAP.w && y > MAP.y && y < MAP.y + MAP.h;
    if (onMap && !onUser) model.send({ type: "add", ...metres({ x, y }) });
  };

  for (const key of ["scene", "users", "zones", "areas", "range_m", "selected", "stale", "framing"]) model.on(`change:${key}`, draw);
  draw();
  return player.stop;
}

export default { render };
