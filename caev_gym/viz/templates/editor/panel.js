// The side panel. Users' text only ever goes into text nodes and values.

const STATION_FIELDS = ["name", "district", "plugs", "power_kw"];

let selected = -1; // an index into state.stations

const selectedStation = () => state.stations[selected];
const currentTool = () => document.querySelector("[name=tool]:checked").value;
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** Do what the user asked and show the result, or say why not. */
function act(action) {
  byId("message").textContent = "";
  try {
    action();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    byId("message").textContent = error.message;
  }
  drawMarks();
  showPanel();
}

function showPanel() {
  byId("undo").disabled = past.length === 0;
  byId("redo").disabled = future.length === 0;
  byId("count-stations").textContent = state.stations.length;
  for (const [kind, nodes] of Object.entries(currentMarks())) {
    byId(`count-${kind}`).textContent = state[kind] ? nodes.length : `${nodes.length} by default`;
  }
  for (const hint of document.querySelectorAll("[data-tool]"))
    hint.hidden = hint.dataset.tool !== currentTool();
  showStation();
  showDistricts();
}

function showStation() {
  const station = selectedStation();
  const options = state.stations.map((each, index) => new Option(stationLabel(each, index), index));
  byId("stations").replaceChildren(new Option("None selected", -1), ...options);
  byId("stations").value = station ? selected : -1;
  byId("station").hidden = !station;
  for (const field of STATION_FIELDS) byId(field).value = station?.[field] ?? "";
  byId("district-names").replaceChildren(...districtNames().map((name) => new Option(name, name)));
}

function stationLabel(station, index) {
  return `${index}: ${station.name || station.district}`;
}

/** Rows that look the same stay, or leaving a field would remove the button that is being clicked. */
function showDistricts() {
  const rows = [...districtColours()].map(([name, colour]) => districtRow(name, colour));
  const shown = byId("districts").children;
  const values = (row) => JSON.stringify([...row.querySelectorAll("input")].map((input) => input.value));
  rows.forEach((row, index) => {
    if (!shown[index]) byId("districts").append(row);
    else if (!shown[index].isEqualNode(row) || values(shown[index]) !== values(row))
      shown[index].replaceWith(row);
  });
  while (shown.length > rows.length) shown[rows.length].remove();
}

function districtRow(district, colour) {
  const stations = state.stations.filter((station) => station.district === district).length;
  const name = element("input", {
    className: "name",
    dir: "auto",
    required: true,
    ariaLabel: "District's name",
  });
  name.defaultValue = district;
  name.onchange = () => act(() => renameDistrict(district, checkedValue(name)));
  if (town.districtsWithSeries.includes(district)) {
    Object.assign(name, {
      disabled: true,
      title: "Its [[districts]] table has this name too. Rename both in the file.",
    });
  }
  const swatch = element("span", { className: "swatch", style: `background: ${colour}` });
  const count = element("span", { className: "hint" }, counted(stations, "station"));
  const rows = state.requests.flatMap((request, index) =>
    request.district === district ? [requestRow(index)] : [],
  );
  if (stations === 0) {
    rows.push(
      element("p", { className: "warning" }, "No station is left, so its requests will not be saved."),
    );
  } else if (rows.length === 0) {
    rows.push(element("button", { onclick: () => act(() => addRequest(district)) }, "Add a request"));
  }
  return element("li", {}, element("div", { className: "row" }, swatch, name, count), ...rows);
}

function requestRow(index) {
  const { energy_kwh, deadline_s } = state.requests[index];
  const onchange = () =>
    act(() => {
      const values = inputs.map(checkedValue).sort((a, b) => a - b);
      changeEntry("requests", state.requests[index], { energy_kwh: values.length > 1 ? values : values[0] });
    });
  const limits = { type: "number", min: 0, max: 1e9, step: "any", required: true };
  const inputs = (energy_kwh === "forecast" ? [] : [energy_kwh].flat()).map((value) =>
    element("input", { className: "energy", ariaLabel: "Energy in kWh", ...limits, value, onchange }),
  );
  const label = element(
    "span",
    { className: "hint" },
    `${inputs.length ? "kWh" : "Forecast,"} by ${deadline_s} s`,
  );
  const onclick = () => act(() => removeEntry("requests", state.requests[index]));
  const remove = element("button", { className: "count", title: "Remove this request", onclick }, "×");
  const range = inputs.length > 1 ? [inputs[0], element("span", { className: "hint" }, "to"), inputs[1]] : inputs;
  return element("div", { className: "row", id: `request-${index}` }, ...range, label, remove);
}

function checkedValue(input) {
  if (input.type !== "number") input.value = input.value.trim();
  if (!input.validity.valid) throw new Refusal(`Not changed. ${input.validationMessage}`);
  if (input.type !== "number") return input.value;
  return input.value === "" ? null : input.valueAsNumber;
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
