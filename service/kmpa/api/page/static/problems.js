// A refusal in the form's own words and units, with the fields at fault marked.

import { positionsWhere } from "./assets.js";
import { all, byId, element } from "./dom.js";
import { captionOf, frequency, named, wordsOf } from "./fields.js";

// The service writes a fraction bare in a bound ("less than 1"), and after a setting's name
// ("min_return (0.2)", "max_gross_exposure to 2").
const FRACTION = String.raw`-?\d+(?:\.\d+)?(?:e[-+]\d+)?(?![\d%]|[.,]\d)`;
const BOUND = new RegExp(`(?<=(?:than|equal to) )${FRACTION}`, "g");
const QUOTED_OR_NAMED = new RegExp(String.raw`(?<!\w)'(.*?)'|(?:\x60([\w.]+)\x60|\b((?:\w+\.)*[a-z]+_[a-z_]+)\b)((?: \(| to )${FRACTION})?`, "g");

export function clearProblems() {
  for (const box of all("[role=alert]")) box.replaceChildren();
  for (const field of all("[aria-invalid]")) unmark(field);
}

export function unmark(field) {
  if (!field.ariaInvalid) return;
  field.removeAttribute("aria-invalid");
  field.removeAttribute("aria-errormessage");
}

// Where a file can be read in several ways, each is a button that calls `settle(option, value)`.
export function showProblem(box, { message, status, errors = [], conflict = [] }, settle) {
  const choosing = settle ? errors.filter(({ choices }) => choices) : [];
  const blamed = [...errors.map(({ pointer }) => pointer), ...conflict].map(fieldAt).concat(errors.flatMap(positionsNamedIn));
  const fields = [...new Set(status === 401 ? [byId("key")] : blamed)].filter(Boolean);
  if (status === 401) message = "This service needs a valid API key. Enter it under Data.";
  // The buttons stand in for the last sentence, which names the option.
  if (choosing.length) message = message.replace(/(?<=[.?]) [^.]*`[\w.]+`.*$/, "");
  const heading = choosing.length ? "The file can be read in more than one way" : "That did not work";
  const links = choosing.length ? [] : fields.map((field) => button("link", wordsOf(field), () => field.focus()));
  const parts = [element("h3", {}, heading), element("p", {}, inFormWords(message, errors)), ...choosing.map((error) => choiceButtons(error, settle))];
  if (links.length) parts.push(element("div", { className: "choices" }, conflict.length > 1 ? "In conflict:" : "Check:", ...links));
  for (const field of choosing.length ? [] : fields) {
    field.ariaInvalid = true;
    field.setAttribute("aria-errormessage", box.id);
    field.closest("details")?.setAttribute("open", "");
  }
  box.replaceChildren(element("div", { className: "problem" }, ...parts));
  box.focus();
}

function choiceButtons({ pointer, choices }, settle) {
  const option = pointer.split("/").pop();
  return element("div", { className: "choices" }, ...choices.map(({ value, label }) => button("button", label, () => settle(option, value))));
}

const button = (className, label, onclick) => element("button", { type: "button", className, onclick }, label);

// A refusal of all the shares or prices quotes the assets that it means.
function positionsNamedIn({ pointer, detail }) {
  const name = { "/holdings/shares": "asset", "/holdings/prices": "prices" }[pointer];
  const [fault] = detail.split("Did you mean");
  return name ? positionsWhere((asset) => fault.includes(`'${asset}'`)).map((row) => named(name, row)) : [];
}

// The field that a JSON pointer, or a name such as `groups[0].max`, stands for.
function fieldAt(path) {
  const steps = path.startsWith("/") ? path.split("/").map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~")) : path.split(/[[\].]+/);
  if (steps[1] === "holdings" && steps.length === 4) return positionsWhere((asset) => asset === steps[3]).map((row) => named(steps[2], row))[0];
  if (steps.includes("groups")) {
    const [index, name] = steps.slice(steps.indexOf("groups") + 1);
    const row = all(".group")[index];
    return row && all("[name]", row).find((field) => field.name === (name || "max"));
  }
  const fields = all("[data-in]:enabled, [name=benchmark]");
  if (steps[0] === "" && steps.length === 2) fields.reverse(); // The backtest's own come last.
  return steps.map((step) => fields.find((field) => field.name === step)).find(Boolean);
}

// The service's words, with each field by its caption, and its numbers in the field's unit.
export function inFormWords(message, errors = []) {
  for (const { pointer, detail } of errors) {
    const field = fieldAt(pointer);
    const bounded = detail.replace(BOUND, (bound) => inUnitOf(field, bound));
    message = message.replace(`${pointer}: ${detail}`, () => (field ? `${captionOf(field)}: ${bounded}` : detail));
    if (pointer) message = message.replace(`${pointer} names`, () => `${field ? `“${captionOf(field)}”` : "A position"} names`);
  }
  let field;
  return message.replace(QUOTED_OR_NAMED, (text, quoted, ticked, bare, value = "") => {
    if (quoted !== undefined) {
      // The user's own text, unless it is a choice of the field just named.
      const option = field?.dataset.in && [...(field.options ?? [])].find((one) => one.value === quoted);
      return option ? `“${option.text}”` : text;
    }
    field = fieldAt(ticked ?? bare);
    return field ? `“${captionOf(field)}”${value.replace(/-?\d.*/, (number) => inUnitOf(field, number))}` : (ticked ?? bare) + value;
  });
}

function inUnitOf(field, fraction) {
  const scale = { percent: 100, rate: 100 * (frequency() ?? 1) }[field?.dataset.as];
  return scale ? `${Number((scale * fraction).toPrecision(12))}%` : fraction;
}
