// The buttons, the timeline, and the panel beside the map.

const PLAYS_IN_S = episode.startHour === null ? 20 : 120; // a whole episode, at speed 1
const TIME_UNIT = episode.startHour === null ? "\u00a0min" : ""; // or 15:00 would read as a time of day
const OUTLOOK_SHOWN_S = 1800;

let time = 0;
let playedAt = null; // the browser's time of the last frame, while playing
let isFrameAsked = false;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children); // text stays text
  return made;
}

function refresh() {
  if (!isFrameAsked) requestAnimationFrame(drawFrame);
  isFrameAsked = true;
}

function drawFrame(now) {
  isFrameAsked = false;
  if (playedAt !== null) {
    const seconds = Math.max(0, now - playedAt) / 1000;
    time = Math.min(duration, time + (seconds * byId("pace").value * duration) / PLAYS_IN_S);
    playedAt = now;
    if (time < duration) refresh();
    else setPlaying(false);
  }
  const vehicles = episode.vehicles.map((_, number) => vehicleAt(number, time));
  const chosen = byId("chosen").value;
  const late = lateOrders(time);
  drawMap(vehicles, chosen, late);
  showVehicle(vehicles[chosen], late.get(Number(chosen)));
  showHeadroom();
  showRequests(vehicles);
  for (const markerStyle of episode.markerStyles) markerStyle.count.value = vehicles.filter((each) => each.markerStyle === markerStyle).length;
  [byId("time").value, byId("clock").value] = [time, clockText(time)];
  byId("controls").style.setProperty("--now", `${(100 * time) / duration}%`);
}

function setPlaying(isPlaying) {
  if (isPlaying && time === duration) time = 0;
  playedAt = isPlaying ? performance.now() : null;
  byId("play").textContent = isPlaying ? "Pause" : "Play";
  refresh();
}

function seek(to) {
  time = to;
  refresh();
}

function showLate(request, number) {
  byId("chosen").value = number;
  setPlaying(false);
  seek(episode.requests[request].times[1]);
  byId("player").scrollIntoView();
}

function showVehicle(vehicle, missedOrder) {
  byId("vehicle").hidden = !vehicle;
  if (!vehicle) return;
  [byId("status").textContent, byId("order").textContent] = [vehicle.markerStyle.label, vehicle.order];
  byId("missed-order").hidden = !missedOrder;
  byId("missed-order").lastChild.textContent = missedOrder;
  ["mobility", "grid"].forEach((part, i) => {
    byId(part).textContent = `${vehicle.kwh[i].toFixed(1)} of ${episode.capacities[i].toFixed(1)} kWh`;
    byId(`${part}-meter`).value = vehicle.kwh[i] / episode.capacities[i];
  });
}

function showHeadroom() {
  const rows = episode.headroom.map(([district, changes]) => {
    const [, drawn, allowed] = latest(changes, time);
    let words = `${drawn.toLocaleString("en")} of ${allowed?.toLocaleString("en") ?? "unlimited"} kW`;
    if (allowed === 0) words = "no headroom";
    return element("li", { className: allowed === 0 ? "none" : "" }, element("bdi", {}, district), element("output", {}, words));
  });
  byId("headroom")?.replaceChildren(...rows);
}

/** A line for each thing that a request's vehicles are doing, with their numbers. */
function holderLines(holders) {
  const doing = ([, { markerStyle }]) => (["Supplying", "Holding"].includes(markerStyle.label) ? markerStyle.label : "Coming");
  return ["Supplying", "Holding", "Coming"].flatMap((what) => {
    const numbers = holders.filter((holder) => doing(holder) === what).map(([number]) => number);
    return numbers.length ? [element("span", { className: "holders" }, `${what}: ${numbers.join(", ")}`)] : [];
  });
}

function showRequests(vehicles) {
  const served = vehicles.map((vehicle) => requestOf(vehicle, time));
  const rows = episode.requests.flatMap((request) => {
    const { district, times: [firm, deadline, end], outlook, secured, verdict, late } = request;
    const holders = [...vehicles.entries()].filter(([number]) => served[number] === request);
    const isQuiet = time < firm - OUTLOOK_SHOWN_S || time >= end || (time >= firm && verdict === "not needed");
    if (isQuiet && !holders.length) return [];
    const [, got, wanted] = time >= deadline ? secured.at(-1) : latest(secured, time); // a deadline may fall within a step
    let words = `outlook ${latest(outlook, time)[1]} kWh, firm at ${clockText(firm)}${TIME_UNIT}`;
    if (time >= firm) words = `${got} of ${wanted} kWh, due at ${clockText(deadline)}${TIME_UNIT}`;
    if (time >= deadline) words = `${got} of ${wanted} kWh, ${verdict}`;
    const row = element("li", {}, element("bdi", {}, district), `: ${words}`, ...holderLines(holders));
    const numbers = late.map(({ vehicle }) => vehicle).join(", ");
    if (time >= deadline && numbers) row.append(element("small", {}, `Late vehicles: ${numbers}`));
    return [row];
  });
  byId("open-requests").replaceChildren(...rows);
}

function buildTimeline() {
  const lanes = new Map();
  for (const { district, times, verdict, sentence } of episode.requests) {
    if (!lanes.has(district)) {
      lanes.set(district, element("div", { className: "lane" }));
      byId("timeline").append(element("bdi", {}, district), lanes.get(district));
    }
    const [firm, deadline, end] = times;
    const bar = element("button", { className: verdict, title: sentence, onclick: () => seek(firm) });
    const share = (part, whole) => `${(100 * part) / whole}%`;
    const left = `min(${share(firm, duration)}, 100% - 4px)`; // one that is firm at the very end shows too
    Object.assign(bar.style, { left, width: share(end - firm, duration) });
    bar.style.setProperty("--notice", share(deadline - firm, end - firm));
    lanes.get(district).append(bar);
  }
}

function buildPanel() {
  for (const markerStyle of episode.markerStyles) {
    const sample = element("canvas", { style: "width: 16px; height: 16px" });
    drawMark(blank(sample, 16, 16), [8, 8], markerStyle);
    markerStyle.count = element("output", {});
    byId("key").append(element("li", {}, sample, markerStyle.label, markerStyle.count));
  }
  episode.vehicles.forEach((_, number) => byId("chosen").append(new Option(number, number)));
}

function followPointer() {
  const canvas = byId("fleet");
  let drag = null;
  canvas.onpointerdown = (event) => {
    drag = { x: event.clientX, y: event.clientY, from: view, hasMoved: false };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (!drag) return;
    const [dx, dy] = [event.clientX - drag.x, event.clientY - drag.y];
    drag.hasMoved ||= Math.hypot(dx, dy) > 4;
    if (drag.hasMoved) view = { ...view, x: drag.from.x + dx, y: drag.from.y + dy };
    refresh();
  };
  canvas.onpointerup = (event) => {
    if (drag && !drag.hasMoved) byId("chosen").value = vehicleNear([event.offsetX, event.offsetY]) ?? "";
    drag = null;
    refresh();
  };
  canvas.onpointercancel = () => (drag = null);
  canvas.onwheel = (event) => {
    event.preventDefault();
    zoom(Math.exp(-event.deltaY / (event.deltaMode ? 10 : 400)), [event.offsetX, event.offsetY]);
    refresh();
  };
}

const thenRefresh = (change) => () => {
  change();
  refresh();
};

buildPanel();
buildTimeline();
followPointer();
byId("time").max = duration;
byId("time").oninput = (event) => seek(Number(event.target.value));
byId("play").onclick = () => setPlaying(playedAt === null);
byId("chosen").onchange = refresh;
byId("zoom-in").onclick = thenRefresh(() => zoom(1.6));
byId("zoom-out").onclick = thenRefresh(() => zoom(1 / 1.6));
byId("fit").onclick = thenRefresh(fitMap);
new ResizeObserver(thenRefresh(fitMap)).observe(byId("map"));
