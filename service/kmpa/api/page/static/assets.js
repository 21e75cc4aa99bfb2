// The fields that name the file's own assets: the benchmark, groups, and positions.

import { all, byId } from "./dom.js";
import { addRow, named, valueOf, valuesIn, valuesOf } from "./fields.js";

let assets = [];

export const names = () => assets;

export function offerAssets(offered) {
  assets = offered;
  byId("asset-names").replaceChildren(...assets.map((name) => new Option("", name)));
  all("[name=benchmark], .group select").forEach(fill);
}

// A chosen name that the new file lacks stays, so that it is refused and not dropped in silence.
function fill(select) {
  const picked = new Set([...select.selectedOptions].map((option) => option.value));
  const listed = new Set([...(select.multiple ? [] : [""]), ...assets, ...picked]);
  select.replaceChildren(...[...listed].map((name) => new Option(name || "None", name, false, picked.has(name))));
}

export const benchmark = () => (named("benchmark").value ? { asset: named("benchmark").value } : undefined);

export function addGroup() {
  const row = addRow("group-row", "groups", "add-group");
  const select = named("assets", row);
  select.onchange = () => (row.querySelector(".members").textContent = `Chosen: ${valueOf(select).join(", ")}`);
  fill(select);
  select.focus();
}

export function groups() {
  return all(".group:not([hidden] *)").map((row) => {
    const group = valuesOf(all("[name]", row));
    const more = group.assets.length > 3 ? ` and ${group.assets.length - 3} more` : "";
    return { name: group.assets.slice(0, 3).join(", ").slice(0, 150) + more, ...group };
  });
}

export function addPosition(values = {}) {
  const row = addRow("position-row", "positions", "add-position");
  for (const [name, value] of Object.entries(values)) named(name, row).value = value ?? "";
  return named("asset", row);
}

// Fills in the fields from a file, and gives what the user should know of that.
export function setHoldings({ shares, prices, cash, doubts }) {
  const priceOf = new Map(Object.entries(prices));
  byId("positions").replaceChildren();
  for (const [asset, held] of Object.entries(shares)) addPosition({ asset, shares: held, prices: priceOf.get(asset) });
  const before = valueOf(named("cash"));
  if (cash !== null) named("cash").value = cash;
  if (before === undefined || before === cash) return doubts;
  return [...doubts, cash === null ? `The file gives no cash, so the ${before} stays.` : `The file's cash replaces the ${before} that stood here.`];
}

export const positionsWhere = (test) => all(".position").filter((row) => test(valueOf(named("asset", row))));
export const hasHoldings = () => all(".position").length > 0 || "cash" in valuesIn("holdings");

export function holdings() {
  const rows = all(".position").map((row) => valuesOf(all("[name]", row)));
  const twice = rows.find(({ asset }, index) => rows.findIndex((other) => other.asset === asset) < index);
  if (twice) throw new Error(`The holdings list ${twice.asset} twice. Give it one row.`);
  const byAsset = (name) => {
    const entries = rows.filter((row) => name in row).map((row) => [row.asset, row[name]]);
    return entries.length ? Object.fromEntries(entries) : undefined;
  };
  return { shares: byAsset("shares"), prices: byAsset("prices"), ...valuesIn("holdings"), ...valuesIn("trading") };
}
