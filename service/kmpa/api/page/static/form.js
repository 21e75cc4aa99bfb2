// From the form's fields to the options of a request.

import { byId, element } from "./dom.js";

const DEFAULT_STRATEGIES = ["mpaerl", "equal_weight", "market"];
const CAPTIONS = {
  mpaerl: "sparse, with a return band",
  equal_weight: "1/N, rebalanced",
  market: "buy and hold",
  ssmp: "sparse, at a fixed return",
  omv: "classic Markowitz",
  wenpp: "weighted elastic net",
  sspo: "short-term sparse",
  spolc: "short-term, loss control",
  rprt: "price-trend tracking",
  s1: "all the top signals",
  s2: "one top signal, at random",
  s3: "three top signals, at random",
  mcfps_1: "fuzzy; a reconstruction",
  mcfps_2: "fuzzy; a reconstruction",
};
const PARSERS = {
  json: JSON.parse,
  number: Number,
  percent: (text) => Number((text / 100).toPrecision(15)), // 0.7 / 100 is not 0.007.
  list: (text) => text.split(",").map((name) => name.trim()).filter(Boolean),
  place: (text) => (/^\d{1,3}$/.test(text) ? Number(text) : text),
};

let offered = [];

export const hasStrategies = () => offered.length > 0;

export function offerStrategies(strategies) {
  offered = strategies;
  const boxes = strategies.map(({ name, summary }) => {
    const checked = DEFAULT_STRATEGIES.includes(name);
    const box = element("input", { type: "checkbox", value: name, checked, onchange: listChosen });
    const caption = element("small", {}, CAPTIONS[name] ?? summary);
    return element("label", { title: summary }, box, element("span", {}, name, " ", caption));
  });
  byId("strategies").replaceChildren(...boxes);
  listChosen();
}

function chosen() {
  return [...byId("strategies").querySelectorAll(":checked")].map((box) => box.value);
}

function listChosen() {
  const before = byId("next").value;
  const options = chosen().map((name) => new Option(name, name, false, name === before));
  byId("next").replaceChildren(...options);
}

// The fields of one group that are filled in, by name.
export function valuesOf(group) {
  const filled = [...byId(group).querySelectorAll("[name]")].filter((field) =>
    field.type === "checkbox" ? field.checked : field.value.trim(),
  );
  const parse = (field) => (PARSERS[field.dataset.as] ?? String)(field.value.trim());
  return Object.fromEntries(filled.map((field) => [field.name, parse(field)]));
}

function strategy(name) {
  const { parameters } = offered.find((one) => one.name === name);
  // Without a window, the next portfolio would see every row, unlike the backtest's.
  const settings = { window: parameters.window.default, ...valuesOf("strategy") };
  settings.constraints = valuesOf("constraints");
  return { name, ...Object.fromEntries(Object.entries(settings).filter(([field]) => field in parameters)) };
}

export const hasChosen = () => chosen().length > 0;
export const backtestOptions = () => ({ strategies: chosen().map(strategy), ...valuesOf("backtest") });
export const optimizeOptions = () => ({ strategy: strategy(byId("next").value) });

// Those that follow a fixed rule, and so ignore a largest weight. All of them are long-only.
export function unconstrained(names = chosen()) {
  if (!("max_weight" in valuesOf("constraints"))) return [];
  return offered.filter((one) => names.includes(one.name) && !one.parameters.constraints).map((one) => one.name);
}

// The field that a JSON pointer in a refusal blames, if the form has it.
export function fieldAt(pointer) {
  const fields = [...byId("form").querySelectorAll("[name]")];
  const names = pointer.split("/").reverse();
  return names.map((name) => fields.find((field) => field.name === name)).find(Boolean);
}
