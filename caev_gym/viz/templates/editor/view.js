// Which part of the map shows. During a gesture the browser only shifts and scales the last drawing,
// so a frame costs the same on any map. The map is drawn again when the gesture rests.

const REST_MS = 150;
const MOST_PIXELS_A_METRE = 20;

const byId = (id) => document.getElementById(id);

let view = { x: 0, y: 0, scale: 1 }; // where the map's origin is, in pixels, and pixels a metre
let drawnView = view;
let leastScale = 0;
let restTimer = null;

const toScreen = ([x, y], { x: left, y: top, scale } = view) => [left + x * scale, top + y * scale];
const toMap = ([x, y]) => [(x - view.x) / view.scale, (y - view.y) / view.scale];
const middleOfScreen = () => [byId("map").clientWidth / 2, byId("map").clientHeight / 2];

function boundsOf(coordinates) {
  const box = { left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity };
  for (let i = 0; i < coordinates.length; i += 2) {
    box.left = Math.min(box.left, coordinates[i]);
    box.right = Math.max(box.right, coordinates[i]);
    box.top = Math.min(box.top, coordinates[i + 1]);
    box.bottom = Math.max(box.bottom, coordinates[i + 1]);
  }
  return box;
}

function fitMap() {
  const { left, top, right, bottom } = boundsOf(town.junctions.points.flat());
  const [x, y] = middleOfScreen();
  const scale = Math.min((1.8 * x) / (right - left), (1.8 * y) / (bottom - top), MOST_PIXELS_A_METRE) || 1;
  leastScale = scale / 3;
  centreOn([(left + right) / 2, (top + bottom) / 2], scale);
}

function centreOn(point, scale = view.scale) {
  const [x, y] = middleOfScreen();
  view = { x: x - point[0] * scale, y: y - point[1] * scale, scale };
  redraw();
}

function pan(dx, dy) {
  shiftView({ ...view, x: view.x + dx, y: view.y + dy });
}

function zoom(factor, [x, y] = middleOfScreen()) {
  const scale = Math.min(Math.max(view.scale * factor, leastScale), MOST_PIXELS_A_METRE);
  const growth = scale / view.scale;
  shiftView({ x: x - (x - view.x) * growth, y: y - (y - view.y) * growth, scale });
}

function shiftView(next) {
  view = next;
  const growth = view.scale / drawnView.scale;
  const [dx, dy] = [view.x - drawnView.x * growth, view.y - drawnView.y * growth];
  byId("layers").style.transform = `translate(${dx}px, ${dy}px) scale(${growth})`;
  byId("ring").hidden = true;
  clearTimeout(restTimer);
  restTimer = setTimeout(redraw, REST_MS);
}

function redraw() {
  clearTimeout(restTimer);
  drawnView = view;
  byId("layers").style.transform = "";
  drawRoads();
  drawMarks();
  showScaleBar();
}

function showScaleBar() {
  const most = 120 / view.scale;
  const power = 10 ** Math.floor(Math.log10(most));
  const metres = power * [5, 2, 1].find((step) => step * power <= most);
  byId("scale").style.width = `${metres * view.scale}px`;
  byId("scale").textContent = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
}
