// The two canvases: the roads, which change with the view, and the fleet, which changes with the time too.

const MOST_PIXELS_A_METRE = 8;
const SHAPES = {
  "^": [[0, -1.2], [1.1, 0.8], [-1.1, 0.8]],
  v: [[0, 1.2], [1.1, -0.8], [-1.1, -0.8]],
  D: [[0, -1.3], [1.3, 0], [0, 1.3], [-1.3, 0]],
  X: [[-1, -1], [0, -0.4], [1, -1], [0.4, 0], [1, 1], [0, 0.4], [-1, 1], [-0.4, 0]],
};

const roads = Object.fromEntries(Object.entries(episode.roads).map(([kind, all]) => [kind, all.map(unpack)]));
let view = { x: 0, y: 0, scale: 1 }; // where the map's origin is, in pixels, and pixels a metre
let drawnView = null;
let leastScale = 0;
let drawnVehicles = []; // where each is on the screen, or null

const toScreen = ([x, y]) => [view.x + x * view.scale, view.y + y * view.scale];
const middle = () => [byId("map").clientWidth / 2, byId("map").clientHeight / 2];

function fitMap() {
  let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const { xs, ys } of Object.values(roads).flat()) {
    [left, right] = [Math.min(left, ...xs), Math.max(right, ...xs)];
    [top, bottom] = [Math.min(top, ...ys), Math.max(bottom, ...ys)];
  }
  const [x, y] = middle();
  const scale = Math.min((1.9 * x) / (right - left), (1.9 * y) / (bottom - top), MOST_PIXELS_A_METRE);
  leastScale = scale / 2;
  view = { x: x - (scale * (left + right)) / 2, y: y - (scale * (top + bottom)) / 2, scale };
}

function zoom(factor, [x, y] = middle()) {
  const scale = Math.min(Math.max(view.scale * factor, leastScale), MOST_PIXELS_A_METRE);
  const growth = scale / view.scale;
  view = { x: x - (x - view.x) * growth, y: y - (y - view.y) * growth, scale };
}

function blank(canvas, width, height) {
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}

function strokeLine(pen, { xs, ys }) {
  pen.beginPath();
  xs.forEach((x, i) => pen.lineTo(view.x + x * view.scale, view.y + ys[i] * view.scale));
  pen.stroke();
}

function drawMark(pen, [x, y], { marker, size, colour }) {
  Object.assign(pen, { fillStyle: colour, strokeStyle: "#0f1620", lineWidth: 1 });
  const radius = 0.55 * size;
  pen.beginPath();
  if (marker === "o") pen.arc(x, y, radius, 0, 2 * Math.PI);
  for (const [dx, dy] of SHAPES[marker] ?? []) pen.lineTo(x + dx * radius, y + dy * radius);
  pen.closePath();
  pen.fill();
  pen.stroke();
}

function markLate(pen, [x, y], number) {
  Object.assign(pen, { strokeStyle: "#0f1620", fillStyle: "#ff6f91", lineWidth: 3, font: "bold 12px sans-serif" });
  pen.strokeText(number, x + 9, y - 7);
  pen.fillText(number, x + 9, y - 7);
  drawRing(pen, [x, y], 7.5, "#ff6f91");
}

function drawRing(pen, centre, radius, colour) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: 2 });
  pen.beginPath();
  pen.arc(...centre, radius, 0, 2 * Math.PI);
  pen.stroke();
}

function drawMap(vehicles, chosen, late) {
  const size = middle().map((half) => 2 * half);
  if (drawnView !== view) drawRoads(blank(byId("roads"), ...size));
  drawnView = view;
  const pen = blank(byId("fleet"), ...size);
  Object.assign(pen, { strokeStyle: "#56b4e9", lineWidth: 2 });
  if (vehicles[chosen]?.isMoving) strokeLine(pen, vehicles[chosen].path);
  drawnVehicles = spreadOut(vehicles);
  drawnVehicles.forEach((point, number) => point && drawMark(pen, point, vehicles[number].markerStyle));
  for (const number of late.keys()) if (drawnVehicles[number]) markLate(pen, drawnVehicles[number], number);
  if (drawnVehicles[chosen]) drawRing(pen, drawnVehicles[chosen], 11, "#f2f5f8");
}

function drawRoads(pen) {
  const width = Math.min(Math.max(4 * view.scale, 0.6), 3);
  for (const [kind, colour, weight] of [["minor", "#364354", 1], ["major", "#55677e", 1.6]]) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: weight * width });
    for (const road of roads[kind]) strokeLine(pen, road);
  }
  Object.assign(pen, { strokeStyle: "#f2f5f8", fillStyle: "#0f1620", lineWidth: 1.5, font: "9px sans-serif" });
  Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
  episode.stations.forEach((at, index) => {
    const [x, y] = toScreen(at);
    pen.fillStyle = "#0f1620";
    pen.fillRect(x - 6, y - 6, 12, 12);
    pen.strokeRect(x - 6, y - 6, 12, 12);
    pen.fillStyle = "#f2f5f8";
    pen.fillText(index, x, y + 0.5);
  });
}

/** Vehicles that stand at one place, or at a station, form a spiral around it so that all show. */
function spreadOut(vehicles) {
  const crowds = new Map(episode.stations.map((at) => [String(at), 3]));
  return vehicles.map(({ at, isMoving, markerStyle }) => {
    if (markerStyle.marker === "none") return null;
    const [x, y] = toScreen(at);
    const rank = isMoving ? 0 : (crowds.get(String(at)) ?? 0);
    if (!isMoving) crowds.set(String(at), rank + 1);
    const radius = 6.5 * Math.sqrt(rank);
    return [x + radius * Math.sin(2.4 * rank), y + radius * Math.cos(2.4 * rank)];
  });
}

/** The number of the vehicle that is drawn nearest to a pixel, if it is near. */
function vehicleNear([x, y]) {
  let [nearest, least] = [null, 14];
  drawnVehicles.forEach((point, number) => {
    const distance = point ? Math.hypot(point[0] - x, point[1] - y) : Infinity;
    if (distance < least) [nearest, least] = [number, distance];
  });
  return nearest;
}
