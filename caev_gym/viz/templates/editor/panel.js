// The side panel. Users' text only ever goes into text nodes and values.
// A row is made once and then updated. Replacing it would lose the focus, and any text that was refused.

const STATION_PARSERS = { name: String, district: parseDistrict, plugs: parsePlugs, power_kw: parsePower };

let selected = -1; // an index into state.stations

const selectedStation = () => state.stations[selected];
const currentTool = () => document.querySelector("[name=tool]:checked").value;
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

const stationFields = new Map(Object.keys(STATION_PARSERS).map((key) => [key, stationField(key)]));
const districtRows = new Map(); // by name
const requestRows = new Map(); // by origin

/** Take what was typed, do what the user asked, if anything, and show the result or say why not. */
function act(action) {
  for (const field of typedFields()) field.commit();
  byId("message").textContent = "";
  const refusal = action && (refusalOf(requireSettled) || refusalOf(action));
  if (refusal) byId("message").textContent = refusal;
  drawMarks();
  showPanel();
}

function requireSettled() {
  const [refused] = typedFields();
  if (!refused) return;
  if (!refused.inputs.includes(document.activeElement)) refused.inputs[0].focus();
  throw new Refusal("Nothing was saved or changed. Correct the marked field first, or press Esc in it.");
}

function showPanel() {
  byId("count-stations").textContent = state.stations.length;
  for (const [kind, nodes] of Object.entries(currentMarks())) {
    byId(`count-${kind}`).textContent = state[kind] ? nodes.length : `${nodes.length} by default`;
  }
  for (const hint of document.querySelectorAll("[data-tool]"))
    hint.hidden = hint.dataset.tool !== currentTool();
  showStation();
  showDistricts();
  byId("undo").disabled = past.length === 0 && typedFields().length === 0;
  byId("redo").disabled = future.length === 0;
}

function stationField(key) {
  const field = new Field([byId(key)], (text) =>
    changeEntry("stations", selectedStation(), { [key]: STATION_PARSERS[key](text) }),
  );
  byId(key).parentElement.after(field.refusal);
  return field;
}

function showStation() {
  const station = selectedStation();
  const options = state.stations.map((each, index) => new Option(stationLabel(each, index), index));
  byId("stations").replaceChildren(new Option("None selected", -1), ...options);
  byId("stations").value = station ? selected : -1;
  byId("station").hidden = !station;
  for (const [key, field] of stationFields) field.show(station?.[key]);
  byId("district-names").replaceChildren(...districtNames().map((name) => new Option(name, name)));
}

function stationLabel(station, index) {
  return `${index}: ${station.name || station.district}`;
}

function showDistricts() {
  const rows = [...districtColours()].map(([name, colour]) => {
    if (!districtRows.has(name)) districtRows.set(name, districtRow(name));
    return districtRows.get(name)(colour);
  });
  arrange(byId("districts"), rows);
}

/** Make a district's row, and return the function that brings it up to date. */
function districtRow(district) {
  const row = fromTemplate("district-row");
  const [heading, warning, add] = row.children;
  const [swatch, input, count] = heading.children;
  const name = new Field([input], (text) => {
    renameDistrict(district, parseDistrict(text));
    districtRows.delete(district);
    district = text;
    districtRows.set(district, update);
  });
  add.onclick = () => act(() => addRequest(district));

  function update(colour) {
    const stations = state.stations.filter((station) => station.district === district).length;
    const requests = state.requests.filter((request) => request.district === district);
    swatch.style.background = colour;
    count.textContent = counted(stations, "station");
    name.show(district);
    input.disabled = town.districtsWithSeries.includes(district);
    input.title = input.disabled ? "Its [[districts]] table has this name too. Rename both in the file." : "";
    const rows = requests.map(shownRequest);
    if (stations === 0) rows.push(warning);
    else if (requests.length === 0) rows.push(add);
    arrange(row, [heading, name.refusal, ...rows]);
    return row;
  }
  return update;
}

function shownRequest(request) {
  if (!requestRows.has(request.origin)) requestRows.set(request.origin, requestRow(request));
  return requestRows.get(request.origin)();
}

/** Make a request's row, and return the function that brings it up to date. */
function requestRow({ origin, energy_kwh, deadline_s }) {
  const current = () => state.requests.find((request) => request.origin === origin);
  const change = (changes) => changeEntry("requests", current(), changes);
  const row = fromTemplate("request-row");
  const part = (selector) => row.querySelector(selector);
  const drop = (selector) => row.querySelectorAll(selector).forEach((each) => each.remove());
  drop(energy_kwh === "forecast" ? ".drawn" : ".forecast");
  if (!Array.isArray(energy_kwh)) drop(".range");
  part(".deadline").textContent = deadline_s;
  part("button").onclick = () => {
    discard(typedFields().filter((field) => row.contains(field.refusal)));
    act(() => removeEntry("requests", current()));
  };
  if (energy_kwh === "forecast") return () => row;

  const energy = new Field([...row.querySelectorAll(".energy")], (...texts) =>
    change({ energy_kwh: parseEnergy(...texts) }),
  );
  const chance = new Field([part(".chance")], (text) => change({ chance: parseNumber(text, 0, 1) }));
  row.firstElementChild.after(energy.refusal);
  row.append(chance.refusal);
  return () => {
    row.firstElementChild.id = `request-${state.requests.indexOf(current())}`;
    energy.show(...[current().energy_kwh].flat());
    chance.show(current().chance ?? 1);
    return row;
  };
}

/** Give an element these children. The focus stays where it was, or else goes to the element. */
function arrange(parent, children) {
  const focused = parent.contains(document.activeElement) && document.activeElement;
  for (const child of [...parent.children]) if (!children.includes(child)) child.remove();
  children.forEach((child, i) => {
    if (child !== parent.children[i]) parent.insertBefore(child, parent.children[i] ?? null);
  });
  if (focused) (focused.isConnected ? focused : parent).focus({ preventScroll: true });
}

function fromTemplate(id) {
  return document.importNode(byId(id).content.firstElementChild, true);
}
