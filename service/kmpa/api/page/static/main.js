// Ties the form to the service and the views.

import { byId, element } from "./dom.js";
import * as form from "./form.js";
import * as service from "./service.js";
import * as views from "./views.js";

let data = null; // { files }, or {} for the sample.
let running = null;

const key = () => byId("key").value.trim();

function choose(files) {
  if (files?.length === 0) return;
  running?.abort();
  views.clear();
  data = files ? { files: [...files] } : {};
  const names = data.files?.map((file) => file.name) ?? ["The synthetic sample"];
  byId("chosen").textContent = names.length > 3 ? `${names.length} files` : names.join(", ");
  byId("chosen").className = "ready";
  byId("files").value = ""; // So that choosing the same file again, once mended, is a change.
  // What settled one file would misread the next in silence.
  for (const field of byId("read").querySelectorAll("[data-settles]")) field.value = "";
}

async function loadStrategies() {
  try {
    form.offerStrategies(await service.get("strategies", { key: key() }));
  } catch (problem) {
    const locked = problem.status === 401;
    if (locked) byId("key").closest("details").open = true;
    const text = locked ? "Enter a valid API key under Data to see the strategies." : problem.message;
    byId("strategies").replaceChildren(element("p", { className: "hint" }, text));
    throw problem;
  }
}

function cautions(names) {
  const unbound = form.unconstrained(names).join(", ");
  return unbound ? [`The largest weight does not apply to strategies that follow a fixed rule: ${unbound}.`] : [];
}

const ACTIONS = {
  async backtest(source, call) {
    const [options, notes] = [form.backtestOptions(), cautions()];
    const onProgress = (done) => (byId("progress").value = done);
    views.showReport(await service.backtestReport(source, options, call, onProgress), notes);
  },
  async optimize(source, call) {
    const options = form.optimizeOptions();
    const notes = cautions([options.strategy.name]);
    if (!source.files) notes.unshift("The sample is synthetic, and says nothing of any real market.");
    views.showPortfolio(await service.optimize(source, options, call), notes);
  },
};

async function run(action) {
  if (running) return;
  views.clear();
  setRunning(new AbortController(), "Working.");
  let status = "Done. The result follows.";
  try {
    if (!data) throw new Error("Choose a file first, or use the sample.");
    if (!form.hasStrategies()) await loadStrategies();
    if (!form.hasChosen()) throw new Error("Choose at least one strategy.");
    await ACTIONS[action]({ ...data, read: form.valuesOf("read") }, { key: key(), signal: running.signal });
  } catch (problem) {
    status = running.signal.aborted ? "Cancelled." : "";
    if (!running.signal.aborted) views.showProblem(problem, () => run(action));
  }
  setRunning(null, status);
}

function setRunning(controller, status) {
  running = controller;
  byId("status").textContent = status;
  byId("working").hidden = !running;
  byId("progress").removeAttribute("value");
  document.querySelectorAll(".actions button[value]").forEach((control) => (control.disabled = Boolean(running)));
}

byId("form").addEventListener("submit", (event) => {
  event.preventDefault();
  run(event.submitter.value);
});
// The browser cannot point at a wrong field that is folded away.
byId("form").addEventListener("invalid", ({ target }) => target.closest("details")?.setAttribute("open", ""), true);
byId("files").addEventListener("change", (event) => choose(event.target.files));
byId("sample").addEventListener("click", () => choose(null));
byId("cancel").addEventListener("click", () => running?.abort());

// The whole window takes a drop: a near miss would otherwise open the file in place of the page.
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    byId("drop").classList.toggle("over", type === "dragover");
    if (type === "drop") choose(event.dataTransfer.files);
  });
}

// A failure here shows in the list itself, and a run tries again.
const tryStrategies = () => form.hasStrategies() || loadStrategies().catch(() => {});
byId("key").addEventListener("change", tryStrategies);
tryStrategies();
