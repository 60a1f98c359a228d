// Text that the user types. It stays as typed until the state takes it, or until the user gives it up.

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const LARGEST = 1e9; // as in scenario/section.py

const fields = [];

/** One value of the state, in one input or in the two of a range. `apply` takes their texts, or refuses. */
class Field {
  constructor(inputs, apply) {
    this.inputs = inputs;
    this.apply = apply;
    this.shown = null; // the state's texts, or null if the inputs are to follow it anew
    this.refusal = fromTemplate("refusal");
    for (const input of inputs) {
      input.autocomplete = "off";
      input.ariaDescribedByElements = [this.refusal];
      input.onchange = () => act();
      input.addEventListener("keydown", (event) => event.key === "Escape" && discard([this]));
    }
    fields.push(this);
  }

  get isTyped() {
    return this.shown !== null && this.inputs.some((input, i) => input.value !== this.shown[i]);
  }

  show(...values) {
    if (this.isTyped && this.inputs[0].isConnected) return;
    this.inputs.forEach((input, i) => (input.value = values[i] ?? ""));
    this.shown = this.inputs.map((input) => input.value);
    this.showRefusal("");
  }

  commit() {
    const refusal = refusalOf(() => this.apply(...this.inputs.map((input) => input.value.trim())));
    if (refusal) this.showRefusal(refusal);
    else this.shown = null;
  }

  showRefusal(text) {
    this.refusal.textContent = text;
    for (const input of this.inputs) input.ariaInvalid = String(text !== "");
  }
}

function typedFields() {
  return fields.filter((field) => field.isTyped && field.inputs[0].isConnected);
}

/** Put the state's values back in these fields. */
function discard(unwanted) {
  for (const field of unwanted) field.shown = null;
  act();
}

/** A browser's own number field drops the characters that it dislikes, and so reads "7,4" as 74. */
function parseNumber(text, least, most = LARGEST) {
  if (text.includes(",")) throw new Refusal("Write a decimal point and no comma, as in 0.5.");
  const value = DECIMAL.test(text) ? Number(text) : NaN;
  if (value >= least && value <= most) return value;
  throw new Refusal(`Give a number from ${least} to ${most.toLocaleString("en").replaceAll(",", " ")}.`);
}

function parsePlugs(text) {
  if (text === "") return null;
  if (/^0*[1-9]\d*$/.test(text)) return parseNumber(text, 1);
  throw new Refusal("Give a whole number of at least 1, or leave it empty for unlimited plugs.");
}

function parsePower(text) {
  return text === "" && !town.needsPower ? null : parseNumber(text, 0.001);
}

function parseEnergy(...texts) {
  const [low, high] = texts.map((text) => parseNumber(text, 0));
  if (high === undefined) return low;
  if (low > high) throw new Refusal(`${low} is above ${high}. A range has its lower number first.`);
  return [low, high];
}

function parseDistrict(text) {
  if (text === "") throw new Refusal("A district needs a name.");
  return text;
}
