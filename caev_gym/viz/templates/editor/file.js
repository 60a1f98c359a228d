// The scenario file: the text that was opened, with the slots of template.py filled where the state differs.

function scenarioText(keepRelativePaths) {
  const lists = { stations: state.stations, requests: servedRequests() };
  if (lists.stations.length === 0) throw new Refusal("Add a station first: a scenario needs one.");
  if (lists.requests.length === 0) {
    throw new Refusal("No district with stations has a request. Add one under Districts and requests.");
  }
  const isChanged = (kind) => state[kind] !== opened[kind];
  const fill = {
    path: (slot) => (keepRelativePaths ? slot.text : slot.absolute),
    marks: (slot) => (isChanged(slot.kind) ? junctionList(state[slot.kind]) : slot.text),
    newMarks: (slot) => {
      const keys = slot.kinds.filter(isChanged).map((kind) => `${kind} = ${junctionList(state[kind])}`);
      return keys.length ? slot.before + keys.join(slot.between) + slot.after : "";
    },
    list: (slot) => {
      const [now, before] = [lists[slot.name], opened[slot.name]];
      if (now.length === before.length && now.every((entry, i) => entry === before[i])) return slot.text;
      if (!slot.entries) return "";
      return slot.inline ? inlineList(slot, now) : tableList(slot, now);
    },
  };
  return town.template.map((piece) => (piece.slot ? fill[piece.slot](piece) : piece)).join("");
}

function junctionList(nodes) {
  const ids = nodes.map((node) => town.junctions.ids[node]);
  if (ids.length <= 6) return `[${ids.join(", ")}]`;
  let lines = "";
  for (let i = 0; i < ids.length; i += 8) lines += `    ${ids.slice(i, i + 8).join(", ")},\n`;
  return `[\n${lines}]`;
}

function inlineList(slot, entries) {
  const lines = entries.flatMap((entry) => {
    const { above, text, beside } = entryText(slot, entry, (keys) => `{ ${keys.join(", ")} }`);
    return [...above, [`${text},`, ...beside].join(" ")];
  });
  return `[\n${[...lines, ...slot.below].map((line) => `    ${line}\n`).join("")}]`;
}

function tableList(slot, entries) {
  const tables = entries.map((entry) => {
    const { above, text } = entryText(slot, entry, (keys) => [`[[${slot.name}]]`, ...keys].join("\n"));
    return [...above, text].join("\n");
  });
  return slot.inherited ? `\n${tables.join("\n\n")}\n` : tables.join("\n\n");
}

/** An entry's text and comments. One that has not changed keeps its own spelling. */
function entryText(slot, entry, fromKeys) {
  const source = slot.entries[entry.origin];
  if (source && entry === opened[slot.name][entry.origin]) return source;
  const { origin, node, district, ...others } = entry;
  const keys = Object.entries({ district, ...others })
    .filter(([, value]) => value !== null && value !== "")
    .map(([key, value]) => `${key} = ${key === "at" ? value : tomlValue(value)}`);
  return {
    above: source ? [...source.above, ...source.inside] : [],
    text: fromKeys(keys),
    beside: source?.beside ?? [],
  };
}

function tomlValue(value) {
  if (Array.isArray(value)) return `[${value.map(tomlValue).join(", ")}]`;
  if (typeof value !== "string") return String(value);
  // TOML's strings are JSON's, without DEL and without half characters.
  return JSON.stringify(value.replace(/\p{Surrogate}/gu, "\ufffd")).replaceAll("\x7f", "\\u007f");
}

function download(text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "application/toml" }));
  link.download = town.fileName;
  link.click();
}
