// Draws the explorer's map and charts. Users' names only ever enter the page as text nodes.
const MAP = { x: 56, y: 10, w: 400, h: 400 };
const BAND = { x: 520, y: 24, w: 290, h: 160 };
const BUFFER = { x: 520, y: 250, w: 290, h: 160 };
const SHAPES = {
  source: ["M0-9L8 6H-8Z", "#0072B2"],
  destination: ["M-7-7H7V7H-7Z", "#D55E00"],
  both: ["M0-9L9 0L0 9L-9 0Z", "#009E73"],
  idle: ["M-5-5H5V5H-5Z", "#999999"],
};

function add(parent, tag, attributes = {}, text = null) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.textContent = text;
  return parent.appendChild(node);
}

const line = (parent, points, style) => add(parent, "polyline", { points: points.join(" "), fill: "none", ...style });

function ticks(low, high) {
  const unit = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = unit * [1, 2, 5, 10].find((m) => (high - low) / (unit * m) <= 6);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => +((first + i) * step).toPrecision(9));
}

// Draws a frame with ticks, and returns the function from data to the picture.
function axes(parent, box, [x0, x1], [y0, y1], xLabel, title) {
  const at = (x, y) => [box.x + ((x - x0) / (x1 - x0)) * box.w, box.y + ((y1 - y) / (y1 - y0)) * box.h];
  add(parent, "rect", { x: box.x, y: box.y, width: box.w, height: box.h, fill: "none", stroke: "#888" });
  for (const x of ticks(x0, x1)) add(parent, "text", { x: at(x, 0)[0], y: box.y + box.h + 14, "text-anchor": "middle" }, x);
  for (const y of ticks(y0, y1)) add(parent, "text", { x: box.x - 5, y: at(0, y)[1] + 4, "text-anchor": "end" }, y);
  add(parent, "text", { x: box.x + box.w / 2, y: box.y + box.h + 29, "text-anchor": "middle" }, xLabel);
  add(parent, "text", { x: box.x, y: box.y - 7, "font-weight": "bold" }, title);
  return at;
}

// The square to show. It stays as it is while everything fits, so that the map does not jump under the hand.
function frameFor(points, old) {
  const [xs, ys] = [points.map((p) => p[0]), points.map((p) => p[1])];
  const [x0, x1, y0, y1] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  const side = 1.4 * Math.max(x1 - x0, y1 - y0, 100);
  const fits = old && x0 >= old.x && y0 >= old.y && x1 <= old.x + old.side && y1 <= old.y + old.side;
  return fits && side > old.side / 2 ? old : { x: (x0 + x1 - side) / 2, y: (y0 + y1 - side) / 2, side };
}

function drawPaths(layer, scene, users, at, scale) {
  for (const user of scene.radius ? users : []) {
    const [cx, cy] = at(user.x, user.y);
    add(layer, "circle", { cx, cy, r: scene.radius * scale, fill: "#0000000d", stroke: "#bbb", class: "uav-disk" });
  }
  const kinds = [
    ["initial", "initial path", { stroke: "#777", "stroke-dasharray": "2 3" }],
    ["overlay", "paper's method", { stroke: "#CC79A7", "stroke-width": 2.5, "stroke-dasharray": "8 4" }],
    ["path", "plan", { stroke: "black", "stroke-width": 2 }],
  ].filter(([key]) => scene[key].length);
  kinds.forEach(([key, label, style], i) => {
    line(layer, scene[key].map((p) => at(...p)), { class: `uav-${key}`, ...style });
    const y = MAP.y + 14 + 15 * i;
    line(layer, [[MAP.x + 8, y], [MAP.x + 34, y]], style);
    add(layer, "text", { x: MAP.x + 39, y: y + 4 }, label);
  });
  for (const [x, y, seconds] of scene.hovers) {
    add(layer, "text", { x: at(x, y)[0] + 10, y: at(x, y)[1] + 17, "font-style": "italic" }, `${seconds.toFixed(0)} s`);
  }
}

function drawCharts(layer, scene) {
  const { time, links, buffers } = scene;
  const end = time.at(-1);
  const band = axes(layer, BAND, [0, end], [0, 1], "Time (s)", "Share of the band (pale: downlink)");
  const stairs = (level) => level.flatMap((y, n) => [band(time[n], Math.min(y, 1)), band(time[n + 1], Math.min(y, 1))]);
  let below = links[0].share.map(() => 0);
  links.forEach((link, k) => {
    const above = below.map((y, n) => y + link.share[n]);
    const paint = { fill: link.colour, "fill-opacity": link.up ? 1 : 0.45 };
    add(layer, "polygon", { points: [...stairs(above), ...stairs(below).reverse()].join(" "), ...paint });
    below = above;
    if (links.length > 22) return;
    add(layer, "rect", { x: 820, y: BAND.y + 17 * k, width: 11, height: 11, ...paint });
    add(layer, "text", { x: 836, y: BAND.y + 17 * k + 10 }, link.label.slice(0, 17));
  });
  const top = Math.max(1e-3, ...buffers.map((buffer) => Math.max(...buffer.mbit)));
  const held = axes(layer, BUFFER, [0, end], [0, 1.05 * top], "Time (s)", scene.bufferTitle);
  buffers.forEach(({ mbit, colour }, i) => {
    const style = { stroke: colour, "stroke-width": 2, "stroke-dasharray": ["", "7 3", "2 2"][i % 3] };
    line(layer, mbit.map((y, n) => held((end * n) / (mbit.length - 1), y)), style);
  });
}

function drawMoment(layer, scene, frame, at) {
  const { time, path } = scene;
  const now = (time.at(-1) * frame) / scene.frames;
  const n = Math.min(time.findLastIndex((t) => t <= now), time.length - 2);
  const part = (now - time[n]) / (time[n + 1] - time[n] || 1);
  const here = at(...[0, 1].map((axis) => path[n][axis] + part * (path[n + 1][axis] - path[n][axis])));
  const served = scene.links.filter((link) => link.share[n] > 0.02).sort((a, b) => b.share[n] - a.share[n]);
  for (const { place, colour, share } of served) {
    line(layer, [here, at(...place)], { stroke: colour, "stroke-width": 1 + 6 * share[n], opacity: 0.7 });
  }
  add(layer, "circle", { cx: here[0], cy: here[1], r: 6, fill: "white", stroke: "black", "stroke-width": 3, class: "uav-craft" });
  for (const box of [BAND, BUFFER]) {
    const x = box.x + (box.w * frame) / scene.frames;
    line(layer, [[x, box.y], [x, box.y + box.h]], { stroke: "black" });
  }
  const words = served.slice(0, 4).map((link) => `${link.label} ${(100 * link.share[n]).toFixed(0)}%`);
  add(layer, "text", { x: MAP.x, y: 458, class: "uav-serving" }, `At ${now.toFixed(0)} s: ${words.join(", ")}`);
}

function render({ model, el }) {
  el.classList.add("uav-canvas");
  const svg = add(el, "svg", { viewBox: "0 0 940 466" });
  const charts = add(svg, "g");
  const window_ = add(svg, "svg", { x: MAP.x, y: MAP.y, width: MAP.w, height: MAP.h, viewBox: `${MAP.x} ${MAP.y} ${MAP.w} ${MAP.h}` });
  const paths = add(window_, "g");
  const moment = add(svg, "g", { "pointer-events": "none" });
  const people = add(svg, "g");
  let view, at, dragged;

  const pointer = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
  const metres = ({ x, y }) => ({
    x: Math.round(view.x + ((x - MAP.x) / MAP.w) * view.side),
    y: Math.round(view.y + ((MAP.y + MAP.h - y) / MAP.h) * view.side),
  });

  function animate() {
    moment.replaceChildren();
    if (model.get("scene").path) drawMoment(moment, model.get("scene"), model.get("frame"), at);
  }

  function drawUsers() {
    people.replaceChildren();
    for (const user of model.get("users")) {
      const node = add(people, "g", { transform: `translate(${at(user.x, user.y)})` });
      const [d, fill] = SHAPES[user.role];
      const stroke = user.name === model.get("selected") ? "black" : "white";
      const shape = add(node, "path", { d, fill, stroke, "stroke-width": 2, class: "uav-user", "data-name": user.name });
      add(shape, "title", {}, user.name);
      if (model.get("users").length <= 30) add(node, "text", { x: 10, y: -6 }, user.name.slice(0, 24));
      shape.onpointerdown = (event) => {
        dragged = { node, name: user.name, from: pointer(event) };
        svg.setPointerCapture(event.pointerId);
        event.preventDefault();
      };
    }
  }

  function draw() {
    const [scene, users] = [model.get("scene"), model.get("users")];
    if (!dragged) view = frameFor([...users.map((user) => [user.x, user.y]), ...(scene.path ?? [])], view);
    charts.replaceChildren();
    paths.replaceChildren();
    at = axes(charts, MAP, [view.x, view.x + view.side], [view.y, view.y + view.side], "x and y (m): drag a user, or double-click to add one", "");
    if (scene.path) {
      drawPaths(paths, scene, users, at, MAP.w / view.side);
      drawCharts(charts, scene);
    }
    if (!dragged) drawUsers();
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
    const point = pointer(event);
    const hit = document.elementFromPoint(event.clientX, event.clientY)?.classList.contains("uav-user");
    if (!hit && point.x > MAP.x && point.x < MAP.x + MAP.w && point.y < MAP.y + MAP.h) model.send({ type: "add", ...metres(point) });
  };

  let downloading = false; // only the view that asked saves the file
  for (const what of ["scenario", "plan"]) {
    const button = el.appendChild(Object.assign(document.createElement("button"), { textContent: `Download ${what}` }));
    button.onclick = () => {
      downloading = true;
      model.send({ type: "download", what });
    };
  }
  model.on("msg:custom", ({ name, text }) => {
    if (!downloading) return;
    downloading = false;
    const href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 10000);
  });

  for (const key of ["scene", "users", "selected"]) model.on(`change:${key}`, draw);
  model.on("change:frame", animate);
  draw();
}

export default { render };
