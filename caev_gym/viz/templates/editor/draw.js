// The two canvases: roads, which change with the view, and marks, which change with each edit too.

const MARGIN = 200; // pixels drawn beyond each edge, for a pan to uncover
const PALETTE = ["#0b62b8", "#e07b00", "#8a4fbf", "#008c95", "#d14d9a", "#7a8a00", "#8c5a2b", "#3aa0e8"];
const SHAPES = {
  terminals: [
    [-1, -1],
    [1, -1],
    [1, 1],
    [-1, 1],
  ],
  entries: [
    [0, -2.2],
    [2, 1.4],
    [-2, 1.4],
  ],
  sinks: [
    [0, 2.8],
    [2.6, -1.8],
    [-2.6, -1.8],
  ],
};

const withBounds = (shapes) => shapes.map((points) => ({ points, ...boundsOf(points) }));
const roads = { minor: withBounds(town.roads.minor), major: withBounds(town.roads.major) };
const core = new Set(town.junctions.core);

function districtColours() {
  return new Map(districtNames().map((name, index) => [name, PALETTE[index % PALETTE.length]]));
}

/** A cleared canvas whose coordinates are pixels of the map's pane. */
function blankLayer(id) {
  const canvas = byId(id);
  const [width, height] = middleOfScreen().map((half) => 2 * (half + MARGIN));
  canvas.style.cssText = `left: ${-MARGIN}px; top: ${-MARGIN}px; width: ${width}px; height: ${height}px`;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.translate(MARGIN, MARGIN);
  return pen;
}

function drawRoads() {
  const pen = blankLayer("road-layer");
  const { x, y, scale } = view;
  const [left, top] = toMap([-MARGIN, -MARGIN]);
  const [right, bottom] = toMap(middleOfScreen().map((half) => 2 * half + MARGIN));
  const width = Math.min(Math.max(4 * scale, 0.6), 3);
  for (const [kind, colour, weight] of [
    ["minor", "#b9bec6", 1],
    ["major", "#8a929e", 1.6],
  ]) {
    [pen.strokeStyle, pen.lineWidth] = [colour, weight * width];
    for (const road of roads[kind]) {
      if (road.right < left || road.left > right || road.bottom < top || road.top > bottom) continue;
      pen.beginPath(); // one long path would be much slower to fill
      for (let i = 0; i < road.points.length; i += 2) {
        pen.lineTo(x + road.points[i] * scale, y + road.points[i + 1] * scale);
      }
      pen.stroke();
    }
  }
  if (scale < 0.25) return;
  town.junctions.points.forEach(([east, south], node) => {
    if (east < left || east > right || south < top || south > bottom) return;
    drawDot(pen, node, width + 1, "white", core.has(node) ? "#707b89" : "#d9a9a0");
  });
}

function drawMarks() {
  const pen = blankLayer("mark-layer");
  const size = Math.min(Math.max(20 * drawnView.scale, 1.5), 4);
  for (const [kind, nodes] of Object.entries(currentMarks())) {
    pen.fillStyle = getComputedStyle(document.body).getPropertyValue(`--${kind}`);
    const reach = kind === "terminals" ? size : Math.max(size, 2.5);
    for (const node of nodes) {
      const [x, y] = toScreen(town.junctions.points[node], drawnView);
      pen.beginPath();
      for (const [dx, dy] of SHAPES[kind]) pen.lineTo(x + dx * reach, y + dy * reach);
      pen.fill();
    }
  }
  for (const node of town.vehicles) drawDot(pen, node, 4, "#ffd84d", "#1d2733");
  const colours = districtColours();
  for (const { node, district } of state.stations)
    drawDot(pen, node, size + 4, colours.get(district), "white");
  const station = selectedStation();
  if (station) drawDot(pen, station.node, size + 7, colours.get(station.district), "#1d2733", 3);
}

function drawDot(pen, node, radius, fill, outline, lineWidth = 1.5) {
  Object.assign(pen, { fillStyle: fill, strokeStyle: outline, lineWidth });
  pen.beginPath();
  pen.arc(...toScreen(town.junctions.points[node], drawnView), radius, 0, 2 * Math.PI);
  pen.fill();
  pen.stroke();
}
