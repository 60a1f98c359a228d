// What the user can change. A state is never modified: an edit makes a new one, so undo is a stack.
// A junction is an index into `town.junctions`. A kind of mark that is null follows the map's default.

const opened = { ...town.marks, stations: town.stations, requests: town.requests };
const past = [];
const future = [];
let state = opened;
let nextOrigin = town.requests.length; // an entry's origin is its place in the file, or a number beyond

/** An edit that would make the scenario invalid. Its message is shown to the user. */
class Refusal extends Error {}

/** Do something, and return why it was refused, or "" if it was not. */
function refusalOf(action) {
  try {
    action();
    return "";
  } catch (error) {
    if (error instanceof Refusal) return error.message;
    throw error;
  }
}

function edit(changes) {
  past.push(state);
  future.length = 0;
  state = { ...state, ...changes };
}

function travel(from, to) {
  if (from.length === 0) return;
  to.push(state);
  state = from.pop();
}

/** The marks as the simulator will find them (scenario/places.py). */
function currentMarks() {
  const { deadEnds, entryCandidates, sinkCandidates } = town.junctions;
  const terminals = new Set([...(state.terminals ?? town.defaultTerminals), ...deadEnds]);
  const entries = state.entries ?? entryCandidates.filter((node) => terminals.has(node));
  const sinks = state.sinks ?? sinkCandidates.filter((node) => terminals.has(node)).slice(0, 2);
  return { terminals: [...new Set([...terminals, ...sinks])], sinks, entries };
}

function toggleMark(kind, node) {
  const marks = currentMarks();
  if (kind === "terminals" && town.junctions.deadEnds.includes(node)) {
    throw new Refusal("No road leaves this junction, so it is always a terminal.");
  }
  if (kind === "terminals" && state.sinks?.includes(node)) {
    throw new Refusal("A sink is always a terminal. Unmark the sink first.");
  }
  const nodes = kind === "terminals" ? (state.terminals ?? town.defaultTerminals) : marks[kind];
  edit({ [kind]: nodes.includes(node) ? nodes.filter((other) => other !== node) : [...nodes, node] });
}

function placeAt(node) {
  return { node, at: town.junctions.ids[node] };
}

/** A new station is like the nearest one. */
function addStation(node) {
  if (state.stations.length >= town.limits.stations) {
    throw new Refusal(`A scenario holds at most ${town.limits.stations} stations.`);
  }
  const others = state.stations.length ? state.stations : town.stations;
  const nearest = nearestJunction(
    others.map((station) => station.node),
    town.junctions.points[node],
  );
  const { district, plugs, power_kw } = others.find((station) => station.node === nearest);
  edit({ stations: [...state.stations, { district, ...placeAt(node), name: "", plugs, power_kw }] });
}

function changeEntry(list, entry, changes) {
  edit({ [list]: state[list].map((other) => (other === entry ? { ...entry, ...changes } : other)) });
}

function removeEntry(list, entry) {
  edit({ [list]: state[list].filter((other) => other !== entry) });
}

/** A new request is like the file's first, so that its times fit the scenario's ticks. */
function addRequest(district) {
  if (state.requests.length >= town.limits.requests) {
    throw new Refusal(`A scenario holds at most ${town.limits.requests} requests.`);
  }
  const [first] = town.requests;
  const energy_kwh = first.energy_kwh === "forecast" ? 50 : first.energy_kwh;
  edit({ requests: [...state.requests, { ...first, origin: nextOrigin++, district, energy_kwh }] });
}

function renameDistrict(from, to) {
  if (to === from) return;
  if (districtNames().includes(to)) throw new Refusal("Another district has that name.");
  const renamed = (entry) => (entry.district === from ? { ...entry, district: to } : entry);
  edit({ stations: state.stations.map(renamed), requests: state.requests.map(renamed) });
}

function districtNames() {
  return [...new Set([...state.requests, ...state.stations].map((entry) => entry.district))];
}

/** A request in a district without stations would make the file invalid. */
function servedRequests() {
  const served = new Set(state.stations.map((station) => station.district));
  return state.requests.filter((request) => served.has(request.district));
}

function nearestJunction(nodes, [x, y]) {
  let nearest = null;
  let least = Infinity;
  for (const node of nodes) {
    const point = town.junctions.points[node];
    const squared = (point[0] - x) ** 2 + (point[1] - y) ** 2;
    if (squared < least) [nearest, least] = [node, squared];
  }
  return nearest;
}
