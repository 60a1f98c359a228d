// From the pointer and the keyboard to edits.

const HIT_PIXELS = 11; // a click this near to a mark means that mark
const SNAP_PIXELS = 40;
const DRAG_PIXELS = 4;

const everyJunction = town.junctions.points.map((_, node) => node);
const pointers = new Map(); // where each finger or held mouse button last was
let isDragging = false;
let saved = opened;

/** The junction that a click here would mean, or null. */
function junctionUnder(pixel, isMoving) {
  const within = (nodes, pixels) => {
    const node = nearestJunction(nodes, toMap(pixel));
    return node !== null && distance(toScreen(town.junctions.points[node]), pixel) <= pixels ? node : null;
  };
  const tool = currentTool();
  const nearest = within(tool === "stations" ? town.junctions.core : everyJunction, SNAP_PIXELS);
  const marked = tool === "stations" ? state.stations.map((station) => station.node) : currentMarks()[tool];
  return (isMoving ? null : within(marked, HIT_PIXELS)) ?? nearest;
}

function click(pixel, withShift) {
  const isMoving = withShift && currentTool() === "stations" && selectedStation();
  const node = junctionUnder(pixel, isMoving);
  if (node === null) {
    const need = currentTool() === "stations" ? " that vehicles can both reach and leave" : "";
    throw new Refusal(`Click nearer to a junction${need}.`);
  }
  if (currentTool() !== "stations") return toggleMark(currentTool(), node);
  if (isMoving) return changeEntry("stations", selectedStation(), placeAt(node));
  const here = state.stations.flatMap((station, index) => (station.node === node ? [index] : []));
  if (here.length === 0) addStation(node);
  selected = here.find((index) => index > selected) ?? here[0] ?? state.stations.length - 1;
}

function hover(pixel, withShift) {
  const node = junctionUnder(pixel, withShift);
  byId("ring").hidden = node === null;
  byId("hovered").textContent = "";
  if (node === null) return;
  const [x, y] = toScreen(town.junctions.points[node]);
  byId("ring").style.transform = `translate(${x}px, ${y}px)`;
  const facts = [`Junction ${town.junctions.ids[node]}`];
  state.stations.forEach(
    (each, index) => each.node === node && facts.push(`station ${stationLabel(each, index)}`),
  );
  if (town.vehicles.includes(node)) facts.push("a vehicle starts here");
  byId("hovered").textContent = facts.join(" · ");
}

function drag(id, pixel) {
  const last = pointers.get(id);
  isDragging ||= pointers.size > 1 || distance(last, pixel) > DRAG_PIXELS;
  if (!isDragging) return;
  const other = [...pointers].find(([otherId]) => otherId !== id)?.[1];
  if (other) zoom(distance(other, pixel) / distance(other, last) || 1, other);
  else pan(pixel[0] - last[0], pixel[1] - last[1]);
  pointers.set(id, pixel);
}

function distance(a, b) {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}

function pixelOf(event) {
  const { left, top } = byId("map").getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

function save() {
  download(scenarioText(byId("beside").checked));
  saved = state;
  const lost = state.requests.length - servedRequests().length;
  const note = lost ? ` It leaves out ${counted(lost, "request")} without stations.` : "";
  byId("message").textContent = `Your browser is saving ${town.fileName}.${note}`;
}

function removeSelected() {
  discard(stationFields.values());
  act(() => {
    if (selectedStation()) removeEntry("stations", selectedStation());
    selected = -1;
  });
}

/** Text that was refused is the latest change, so it goes first. */
function undo() {
  act();
  if (typedFields().length) discard(typedFields());
  else act(() => travel(past, future));
}

byId("map").addEventListener("pointerdown", (event) => {
  if (event.button !== 0 || event.target.closest("nav")) return;
  byId("map").setPointerCapture(event.pointerId);
  if (pointers.size === 0) isDragging = false;
  pointers.set(event.pointerId, pixelOf(event));
});
byId("map").addEventListener("pointermove", (event) => {
  if (pointers.has(event.pointerId)) drag(event.pointerId, pixelOf(event));
  else hover(pixelOf(event), event.shiftKey);
});
byId("map").addEventListener("pointerup", (event) => {
  if (pointers.delete(event.pointerId) && !isDragging) act(() => click(pixelOf(event), event.shiftKey));
});
byId("map").addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
byId("map").addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.002)), pixelOf(event));
  },
  { passive: false },
);

byId("zoom-in").onclick = () => zoom(1.6);
byId("zoom-out").onclick = () => zoom(1 / 1.6);
byId("fit").onclick = fitMap;
byId("undo").onclick = undo;
byId("redo").onclick = () => act(() => travel(future, past));
byId("save").onclick = () => act(save);
byId("remove").onclick = removeSelected;
byId("tools").onchange = showPanel;
byId("stations").onchange = () =>
  act(() => {
    selected = Number(byId("stations").value);
    if (selectedStation()) centreOn(town.junctions.points[selectedStation().node]);
  });

addEventListener("keydown", (event) => {
  const chord = (event.ctrlKey || event.metaKey ? "^" : "") + event.key.toLowerCase();
  if (chord !== "^s" && event.target.matches("select, input:not([type=radio], [type=checkbox])")) return;
  if (chord === "delete" && event.target.closest("#station, #districts, nav")) return; // Tab leads there
  const buttons = {
    "^s": "save",
    "^z": event.shiftKey ? "redo" : "undo",
    "^y": "redo",
    delete: "remove",
    "+": "zoom-in",
    "-": "zoom-out",
  };
  const control = byId(buttons[chord]) ?? document.getElementsByName("tool")[chord - 1];
  if (!control) return;
  event.preventDefault();
  control.click();
});
addEventListener("beforeunload", (event) => {
  if (state !== saved || typedFields().length) event.preventDefault();
});
addEventListener("resize", redraw);

byId("beside-label").hidden = !town.template.some((piece) => piece.slot === "path");
if (town.needsPower) byId("power_kw").placeholder = "";
fitMap();
showPanel();
