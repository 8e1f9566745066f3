// Draws the explorer's map and charts as SVG. Users' names only ever enter the page as text nodes.
const SIZE = { w: 850, h: 366 };
const MAP = { x: 56, y: 22, w: 360, h: 296 };
const BAND = { x: 470, y: 22, w: 260, h: 122 };
const BUFFER = { x: 470, y: 196, w: 260, h: 122 };
const SHAPES = {
  source: ["M0-9L8 6H-8Z", "#0072B2"],
  destination: ["M-7-7H7V7H-7Z", "#D55E00"],
  both: ["M0-9L9 0L0 9L-9 0Z", "#009E73"],
  idle: ["M-5-5H5V5H-5Z", "#999999"],
};
const PATHS = [
  ["initial", "initial path", { stroke: "#888", "stroke-dasharray": "2 3" }],
  ["overlay", "paper's method", { stroke: "#CC79A7", "stroke-width": 2.5, "stroke-dasharray": "8 4" }],
  ["path", "plan", { stroke: "currentColor", "stroke-width": 2 }],
];
const MOST_LABELS = 24;

function add(parent, tag, attributes = {}, text = null) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.textContent = text;
  return parent.appendChild(node);
}

const line = (parent, points, style) => add(parent, "polyline", { points: points.join(" "), fill: "none", ...style });

const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: "12px sans-serif" });
const widthOf = (text) => ruler.measureText(text).width;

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
  add(parent, "text", { x: box.x + box.w / 2, y: box.y + box.h + 28, "text-anchor": "middle" }, xLabel);
  add(parent, "text", { x: box.x, y: box.y - 7, "font-weight": "bold" }, title);
  return at;
}

// The part of the field to show: its lower left corner, and the metres in one unit of the picture.
// It stays as it is while everything fits, so that the map does not jump under the hand.
function frameFor(points, old) {
  const [xs, ys] = [points.map((p) => p[0]), points.map((p) => p[1])];
  const [x0, x1, y0, y1] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  const scale = 1.3 * Math.max((x1 - x0) / MAP.w, (y1 - y0) / MAP.h, 0.1);
  const fits = old && x0 >= old.x && y0 >= old.y && x1 <= old.x + MAP.w * old.scale && y1 <= old.y + MAP.h * old.scale;
  if (fits && scale > old.scale / 2) return old;
  return { x: (x0 + x1 - MAP.w * scale) / 2, y: (y0 + y1 - MAP.h * scale) / 2, scale };
}

function drawZones(layer, zones, areas, at) {
  const draw = (outline, look, title) => {
    add(add(layer, "polygon", { points: outline.map((p) => at(...p)).join(" "), ...look }), "title", {}, title);
  };
  for (const outline of zones) draw(outline, { fill: "#B2182B26", stroke: "#B2182B", class: "uav-zone" }, "No-fly zone");
  for (const outline of areas) {
    draw(outline, { fill: "none", stroke: "#5E3C99", "stroke-dasharray": "6 3", class: "uav-area" }, "Permitted area");
  }
}

function drawRanges(layer, users, r, at) {
  for (const [cx, cy] of users.filter((user) => user.role !== "idle").map((user) => at(user.x, user.y))) {
    const look = { fill: "#009E7314", stroke: "#009E73", "stroke-dasharray": "2 3", class: "uav-range" };
    add(add(layer, "circle", { cx, cy, r, ...look }), "title", {}, "The radio's range");
  }
}

function drawPaths(layer, legend, scene, at, scale) {
  for (const [cx, cy] of scene.disks.map((centre) => at(...centre))) {
    add(layer, "circle", { cx, cy, r: scene.radius / scale, fill: "#8882", stroke: "#8886", class: "uav-disk" });
  }
  let x = MAP.x;
  for (const [key, label, style] of PATHS.filter(([key]) => scene[key].length)) {
    line(layer, scene[key].map((p) => at(...p)), { class: `uav-${key}`, ...style });
    line(legend, [[x, MAP.y - 11], [x + 22, MAP.y - 11]], style);
    add(legend, "text", { x: x + 27, y: MAP.y - 7 }, label);
    x += 42 + widthOf(label);
  }
}

// Points of the picture a few units apart along a path.
function pointsAlong(path) {
  return path.slice(1).flatMap(([x, y], n) => {
    const [x0, y0] = path[n];
    const count = Math.min(200, Math.ceil(Math.hypot(x - x0, y - y0) / 4));
    return Array.from({ length: count }, (_, i) => [x0 + ((x - x0) * i) / count, y0 + ((y - y0) * i) / count]);
  });
}

// Each label takes, of the places about its point, the one that covers least of the paths, users and other labels.
function drawLabels(layer, labels, paths) {
  if (!labels.length) return;
  const taken = [...paths.flatMap(pointsAlong), ...labels.flatMap(({ point }) => Array(10).fill(point))];
  for (const { point, text } of labels) {
    const width = widthOf(text);
    const sides = [[1, -1], [1, 0], [-1, -1], [-1, 0], [0, -1.3], [1, 1], [-1, 1], [0, 1.3]];
    const places = sides.map(([right, down]) => [point[0] + right * (11 + width / 2), point[1] + down * 14]);
    const cost = ([x, y]) => {
      const outside = x - width / 2 < MAP.x || x + width / 2 > MAP.x + MAP.w || y < MAP.y + 7 || y > MAP.y + MAP.h - 7;
      return 100 * outside + taken.filter((p) => Math.abs(p[0] - x) < width / 2 + 3 && Math.abs(p[1] - y) < 11).length;
    };
    const [x, y] = places.reduce((best, place) => (cost(place) < cost(best) ? place : best));
    add(layer, "text", { x, y: y + 4, "text-anchor": "middle" }, text);
    for (const dy of [-4, 0, 4]) taken.push(...pointsAlong([[x - width / 2, y + dy], [x + width / 2, y + dy]]));
  }
}

// Users' names, and in brackets the time that the plan hovers at each place.
function labelsOf(users, hovers, at) {
  if (Math.max(users.length, hovers.length) > MOST_LABELS) return [];
  const labels = users.map((user) => ({ point: at(user.x, user.y), text: user.label }));
  for (const [x, y, seconds, user] of hovers) {
    if (user === null) labels.push({ point: at(x, y), text: `(${seconds.toFixed(0)} s)` });
    else labels[user].text += ` (${seconds.toFixed(0)} s)`;
  }
  return labels;
}

// Many links: a row for each few of them, darker where they have more of the band.
function drawBandInRows(layer, { time, links, grid }) {
  const [width, height] = [BAND.w / grid[0].length, BAND.h / grid.length];
  const most = Math.max(...grid.map((row) => Math.max(...row)));
  const cells = add(layer, "g", { fill: "#0072B2", "shape-rendering": "crispEdges", class: "uav-grid" });
  grid.forEach((row, k) => {
    row.forEach((share, n) => {
      const place = { x: BAND.x + n * width, y: BAND.y + BAND.h - (k + 1) * height, width, height };
      if (share > 0) add(cells, "rect", { ...place, opacity: Math.sqrt(share / most) });
    });
  });
  axes(layer, BAND, [0, time.at(-1)], [0, links.length], "Time (s)", "Links in the order served (dark: more of the band)");
}

function drawBandStacked(layer, { time, links }) {
  const band = axes(layer, BAND, [0, time.at(-1)], [0, 1], "Time (s)", "Share of the band (pale: downlink)");
  const stairs = (level) => level.flatMap((y, n) => [band(time[n], Math.min(y, 1)), band(time[n + 1], Math.min(y, 1))]);
  let below = links[0].share.map(() => 0);
  links.forEach((link, k) => {
    const above = below.map((y, n) => y + link.share[n]);
    const paint = { fill: link.up ? link.colour : `color-mix(in srgb, ${link.colour} 45%, white)` };
    add(layer, "polygon", { points: [...stairs(above), ...stairs(below).reverse()].join(" "), ...paint });
    below = above;
    add(layer, "rect", { x: BAND.x + BAND.w + 8, y: BAND.y + 15 * k, width: 11, height: 11, ...paint });
    add(layer, "text", { x: BAND.x + BAND.w + 23, y: BAND.y + 15 * k + 10 }, link.label);
  });
}

function drawCharts(layer, scene) {
  const { time, buffers } = scene;
  const end = time.at(-1);
  (scene.grid.length ? drawBandInRows : drawBandStacked)(layer, scene);
  const top = Math.max(1e-3, ...buffers.map((buffer) => Math.max(...buffer.mbit)));
  const held = axes(layer, BUFFER, [0, end], [0, 1.05 * top], "Time (s)", scene.bufferTitle);
  const [left, row] = [BUFFER.x + BUFFER.w + 8, Math.min(15, (BUFFER.h + 20) / buffers.length)];
  buffers.forEach(({ label, mbit, colour }, i) => {
    const style = { stroke: colour, "stroke-width": 2, "stroke-dasharray": ["", "7 3", "2 2"][i % 3] };
    line(layer, mbit.map((y, n) => held((end * n) / (mbit.length - 1), y)), style);
    line(layer, [left, left + 20].map((x) => [x, BUFFER.y + row * i + 6]), style);
    add(layer, "text", { x: left + 25, y: BUFFER.y + row * i + 10, class: "uav-buffer-label" }, label);
  });
}

// The UAV and the links that it serves, when `done` of the flight, from 0 to 1, has passed.
function drawMoment(layer, scene, done, at) {
  const { time, path } = scene;
  const now = time.at(-1) * done;
  const n = Math.min(time.findLastIndex((t) => t <= now), time.length - 2);
  const part = (now - time[n]) / (time[n + 1] - time[n] || 1);
  const here = at(...[0, 1].map((axis) => path[n][axis] + part * (path[n + 1][axis] - path[n][axis])));
  const served = scene.served[n].map(([k, share]) => ({ ...scene.links[k], share }));
  for (const { place, colour, share } of served) {
    line(layer, [here, at(...place)], { stroke: colour, "stroke-width": 1 + 6 * share, opacity: 0.7 });
  }
  add(layer, "circle", { cx: here[0], cy: here[1], r: 6, class: "uav-craft" });
  for (const box of [BAND, BUFFER]) {
    const x = box.x + box.w * done;
    line(layer, [[x, box.y], [x, box.y + box.h]], { stroke: "currentColor" });
  }
  const words = served.slice(0, 4).map((link) => `${link.label} ${(100 * link.share).toFixed(0)}%`);
  add(layer, "text", { x: 2, y: SIZE.h - 3, class: "uav-serving" }, `At ${now.toFixed(0)} s: ${words.join(", ")}`);
}
