// The episode that `player_payload` wrote, and what it says of any time.

const byId = (id) => document.getElementById(id);
const episode = JSON.parse(byId("episode").textContent);
const duration = episode.times.at(-1);
const markerStyleOf = new Map(episode.markerStyles.map((markerStyle) => [markerStyle.status, markerStyle]));

/** A line from its first point and the steps after that, with the distance along it to each point. */
function unpack(steps) {
  const line = { xs: [steps[0]], ys: [steps[1]], along: [0] };
  for (let i = 2; i < steps.length; i += 2) {
    line.xs.push(line.xs.at(-1) + steps[i]);
    line.ys.push(line.ys.at(-1) + steps[i + 1]);
    line.along.push(line.along.at(-1) + Math.hypot(steps[i], steps[i + 1]));
  }
  return line;
}

const paths = episode.paths.map(unpack);
for (const tenths of episode.vehicles.flatMap(({ energies }) => energies)) {
  for (let i = 1; i < tenths.length; i++) tenths[i] += tenths[i - 1]; // they come as steps
}

/** The index of the last entry whose key is not above a value, or else 0. */
function lastUpTo(entries, value, key = (entry) => entry) {
  let [low, high] = [0, entries.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (key(entries[middle]) <= value) low = middle;
    else high = middle;
  }
  return low;
}

const latest = (entries, time) => entries[lastUpTo(entries, time, (entry) => entry[0])];

function vehicleAt(number, time) {
  const { moves, states, energies } = episode.vehicles[number];
  const [start, end, path] = latest(moves, time);
  const [, status, order] = latest(states, time);
  const { xs, ys, along } = paths[path];
  const metres = along.at(-1) * (time < end ? Math.max(0, time - start) / (end - start) : 1);
  const i = lastUpTo(along, metres);
  const j = Math.min(i + 1, along.length - 1);
  const share = i === j ? 0 : (metres - along[i]) / (along[j] - along[i]);
  return {
    at: [xs[i] + share * (xs[j] - xs[i]), ys[i] + share * (ys[j] - ys[i])],
    isMoving: time < end && along.length > 1,
    path: paths[path],
    markerStyle: markerStyleOf.get(status),
    order: episode.orders[order],
    heldFor: episode.heldFor[order],
    kwh: energies.map((tenths) => tenths[lastUpTo(episode.times, time)] / 10),
  };
}

/** The orders that vehicles had at the deadlines which they were late for, while those windows last. */
function lateOrders(time) {
  const open = episode.requests.filter(({ times: [, deadline, end] }) => time >= deadline && time < end);
  return new Map(open.flatMap(({ late }) => late.map(({ vehicle, order }) => [vehicle, order])));
}

/** The request that a vehicle supplies, or else the next in the district where it has the order to hold. */
function requestOf({ heldFor, markerStyle }, time) {
  if (heldFor === null) return undefined;
  const until = ({ times: [, deadline, end] }) => (markerStyle.label === "Supplying" ? end : deadline);
  const open = episode.requests.filter((each) => each.district === heldFor && time < until(each));
  return open.sort((first, second) => until(first) - until(second))[0];
}

function clockText(time) {
  const twoDigits = (number) => String(Math.floor(number)).padStart(2, "0");
  if (episode.startHour === null) return `${Math.floor(time / 60)}:${twoDigits(time % 60)}`;
  return `${twoDigits((episode.startHour + time / 3600) % 24)}:${twoDigits((time / 60) % 60)}`;
}
