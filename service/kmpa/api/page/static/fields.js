// The form's fields: their values in the request's units, and their words in the reader's.

import { all, byId } from "./dom.js";

let periodsPerYear = null;

const PARSERS = {
  json: JSON.parse,
  number: Number,
  percent: (text) => Number((text / 100).toPrecision(15)), // 0.7 / 100 is not 0.007.
  rate: (text) => PARSERS.percent(text / (periodsPerYear ?? 1)), // For a field that is always by the period.
  history: (text) => (periodsPerYear ? `${Number(text)}m` : Number(text)),
  list: (text) => text.split(",").map((name) => name.trim()).filter(Boolean),
  position: (text) => (/^\d{1,3}$/.test(text) ? Number(text) : text),
};

export const frequency = () => periodsPerYear;

// With a known frequency, rates are yearly and spans are months. Otherwise all is by the period.
export function setFrequency(perYear) {
  periodsPerYear = perYear;
  showUnit("[data-rate]", perYear ? "% a year" : "% a period");
  showUnit("[data-history]", perYear ? "months" : "periods");
  for (const option of all("[data-per-year]")) {
    option.disabled = !(perYear >= Number(option.dataset.perYear));
    if (option.disabled && option.selected) option.parentElement.selectedIndex = 0;
  }
}

function showUnit(selector, text) {
  for (const unit of all(selector).filter((one) => one.textContent !== text)) {
    unit.textContent = text;
    unit.previousElementSibling.value = ""; // What was typed meant something else.
  }
}

export const named = (name, within = byId("form")) => within.querySelector(`[name="${name}"]`);

// Undefined if the field is blank or does not apply.
export function valueOf(field) {
  if (field.matches(":disabled")) return undefined;
  if (field.type === "checkbox") return field.checked;
  if (field.multiple) return [...field.selectedOptions].map((option) => option.value);
  const parse = PARSERS[field.dataset.as ?? field.type] ?? String;
  return field.value.trim() ? parse(field.value.trim()) : undefined;
}

export function valuesOf(fields) {
  const entries = fields.map((field) => [field.name, valueOf(field)]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

// The values that belong to one object of the request.
export const valuesIn = (part) => valuesOf(all(`[data-in="${part}"]`));

export const captionOf = (field) => field.labels[0].querySelector("span").textContent;

// Such as "Largest weight: 4% of wealth".
export function wordsOf(field) {
  const unit = field.labels[0].querySelector("i")?.textContent;
  if (!unit || !field.value) return captionOf(field);
  return `${captionOf(field)}: ${field.value}${unit.startsWith("%") ? "" : " "}${unit}`;
}

// Appends a row of fields that can be removed again.
export function addRow(template, list, adder) {
  const row = byId(template).content.firstElementChild.cloneNode(true);
  row.querySelector("button").onclick = () => {
    row.remove();
    byId(adder).focus();
    byId("form").dispatchEvent(new Event("input"));
  };
  return byId(list).appendChild(row);
}
