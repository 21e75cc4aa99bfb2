// What the page shows of an answer or a refusal.

import { byId, element } from "./dom.js";
import { fieldAt } from "./form.js";

const PROOFS = {
  optimal: "Certified optimal",
  feasible: "Meets its constraints; optimality is not proven",
  not_converged: "Not converged: a constraint is broken",
};

let downloadUrl;

export function clear() {
  byId("problem").replaceChildren();
  byId("result").replaceChildren();
  document.querySelectorAll("[aria-invalid]").forEach((field) => (field.ariaInvalid = null));
  if (downloadUrl) URL.revokeObjectURL(downloadUrl);
}

export function showReport(html, cautions) {
  // The sandbox gives the report no access to this page, where the API key is.
  const frame = element("iframe", { title: "Backtest report", sandbox: "allow-scripts", srcdoc: html });
  const link = download("Download the report", "kmpa-report.html", html, "text/html");
  show("Report", link, ...cautions.map(warning), frame);
}

addEventListener("message", ({ source, data }) => {
  const frame = document.querySelector("iframe");
  if (frame && source === frame.contentWindow) frame.style.height = `${Math.ceil(data.reportHeight)}px`;
});

export function showPortfolio(portfolio, cautions) {
  const { strategy, solver, reading } = portfolio;
  const held = portfolio.assets
    .map((asset, column) => [asset, portfolio.weights[column]])
    .filter(([, weight]) => weight !== 0)
    .sort(([, a], [, b]) => b - a);
  const figures = Object.entries({
    "Mean return a period": percent(portfolio.expected_return),
    "Volatility a period": percent(portfolio.volatility),
    "Gross exposure": `${portfolio.gross_exposure.toFixed(2)}×`,
    "Assets held": `${held.length} of ${portfolio.assets.length}`,
  }).map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value)));
  const card = element(
    "div",
    { className: "card" },
    element("dl", { className: "figures" }, ...figures),
    element("p", {}, `${PROOFS[solver.status]}. The figures are those of the last ${strategy.window} periods at most.`),
    ...[...cautions, ...portfolio.warnings.map(({ message }) => message)].map(warning),
    weightsTable(held),
    ...(reading ? readingLines(reading) : []).map((line) => element("p", { className: "hint" }, line)),
  );
  const name = strategy.name + (strategy.name.startsWith("mcfps") ? " (reconstruction)" : "");
  const json = JSON.stringify(portfolio, null, 2);
  show(`Next portfolio of ${name}`, download("Download as JSON", "kmpa-portfolio.json", json, "application/json"), card);
}

// Marks the fields at fault. One with a few choices offers them, and `retry` runs with the choice.
export function showProblem({ message, status, errors = [] }, retry) {
  // The reader blames a row and column, and names in its message the option that would settle it.
  const named = [...message.matchAll(/`(?:read\.|(?=kind`))(\w+)`/g)].map(([, option]) => option);
  const blamed = [...errors.map(({ pointer }) => pointer), ...named];
  const fields = new Set(status === 401 ? [byId("key")] : blamed.map(fieldAt));
  fields.delete(undefined);
  if (status === 401) message = "This service needs a valid API key. Enter it under Data, then run again.";
  // A pointer means nothing to someone who filled in a form, so the field's caption replaces it.
  for (const { pointer } of errors) {
    const field = fieldAt(pointer);
    const unit = field?.dataset.as === "percent" ? " (as a fraction)" : "";
    message = message.replace(`${pointer}: `, field ? `${caption(field).replace(/, %.*/, "")}${unit}: ` : "");
  }
  const box = element("div", { className: "problem" }, element("h2", {}, "That did not work"));
  box.append(element("p", {}, message.replaceAll("`", "")));
  for (const field of fields) {
    field.ariaInvalid = true;
    field.closest("details")?.setAttribute("open", "");
    if (field.options) box.append(choices(field, retry));
  }
  byId("problem").replaceChildren(box);
  byId("problem").focus();
}

function choices(select, retry) {
  const buttons = [...select.options]
    .filter((option) => option.value && !option.selected)
    .map((option) => {
      const onclick = () => {
        option.selected = true;
        retry();
      };
      return element("button", { type: "button", onclick }, option.text);
    });
  return element("div", { className: "choices" }, `${caption(select)}:`, ...buttons);
}

function show(title, link, ...parts) {
  byId("result").replaceChildren(element("div", { className: "toolbar" }, element("h2", {}, title), link), ...parts);
  byId("result").focus({ preventScroll: true });
  byId("result").scrollIntoView();
}

function download(label, name, content, type) {
  downloadUrl = URL.createObjectURL(new Blob([content], { type }));
  return element("a", { className: "button", href: downloadUrl, download: name }, label);
}

const caption = ({ labels: [label] }) => (label.firstChild.data ?? label.textContent).trim();
const warning = (message) => element("p", { className: "warning" }, message);
const percent = (value) => `${(100 * value).toFixed(Math.abs(value) < 1e-3 ? 3 : 2)}%`;

function weightsTable(held) {
  const largest = Math.max(...held.map(([, weight]) => Math.abs(weight)));
  const rows = held.map(([asset, weight]) => {
    const bar = element("div", { className: weight < 0 ? "bar short" : "bar" });
    bar.style.width = `${(100 * Math.abs(weight)) / largest}%`;
    const cells = [element("th", { scope: "row" }, asset), element("td", {}, percent(weight)), element("td", {}, bar)];
    return element("tr", {}, ...cells);
  });
  const headings = ["Asset", "Weight", "Size"].map((text) => element("th", { scope: "col" }, text));
  return element("table", {}, element("thead", {}, element("tr", {}, ...headings)), element("tbody", {}, ...rows));
}

function readingLines(reading) {
  const span = reading.first_date ? `, ${reading.first_date} to ${reading.last_date}` : "";
  const sources = reading.sources.map(({ file, table, format, rows_left_out, columns_left_out }) => {
    const omitted = [...rows_left_out, ...columns_left_out].join("; ");
    return `${file}: table ${table}; ${format}.${omitted && ` Left out: ${omitted}.`}`;
  });
  const returns = `${reading.periods} ${reading.frequency ?? ""} returns${span}`;
  return [`Read ${returns}, from values taken as ${reading.kind} (${reading.kind_reason}).`, ...sources, ...reading.notes];
}
