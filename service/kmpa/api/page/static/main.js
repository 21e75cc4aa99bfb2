// Ties the form to the service: a preview whenever the data changes, and a run when asked.

import * as aims from "./aims.js";
import * as assets from "./assets.js";
import { all, byId, element, hint, offerFile, warning } from "./dom.js";
import { named, setFrequency } from "./fields.js";
import { showFiles, showPreview } from "./preview.js";
import { clearProblems, showProblem, unmark } from "./problems.js";
import * as request from "./request.js";
import { clearResult, showResult } from "./result.js";
import * as service from "./service.js";

let files = [];
let sample = null; // The one of `files` that is the sample, if any.
let previewing = null; // An AbortController, as is `running`.
let running = null;
let isRead = Promise.resolve(false);
let answered = null; // The request whose result is shown.

function choose(chosen, isSample = false) {
  if (chosen.length === 0) return;
  files = [...chosen];
  sample = isSample ? files[0] : null;
  byId("files").value = ""; // So that choosing the same file again, once mended, is a change.
  // What settled one file would misread the next in silence.
  for (const field of all("[data-settles]")) field.value = "";
  isRead = preview();
}

async function preview() {
  if (files.length === 0) return false;
  running?.abort();
  previewing?.abort();
  const { signal } = (previewing = new AbortController());
  clearProblems();
  clearResult();
  showFiles(files, "Reading…");
  try {
    const read = await (await service.post("page/preview", files, request.reading(), signal)).json();
    showPreview(files, read);
    setFrequency(read.periods_per_year);
    assets.offerAssets(read.assets);
    return true;
  } catch (problem) {
    if (signal.aborted) return false;
    showFiles(files);
    showProblem(byId("data-problem"), problem, settle);
    return false;
  }
}

function settle(option, value) {
  named(option).value = value;
  byId("reading").querySelector("summary").focus();
  isRead = preview();
}

async function readHoldings(file, spelling = {}) {
  byId("holdings-problem").replaceChildren();
  byId("holdings-notes").replaceChildren();
  byId("holdings-file").value = "";
  try {
    if (!(await isRead)) throw new Error("Choose the prices first, so that the symbols can be matched to them.");
    const read = { assets: assets.names(), ...spelling };
    const { held } = await (await service.post("page/holdings", [file], { read })).json();
    byId("holdings-notes").append(hint([held.summary, ...held.notes].join(" ")), ...assets.setHoldings(held).map(warning));
    nameTheAction();
  } catch (problem) {
    showProblem(byId("holdings-problem"), problem, (option, value) => {
      byId("holdings-file").focus();
      readHoldings(file, { ...spelling, [option]: value });
    });
  }
}

async function loadAims() {
  if (aims.areOffered()) return;
  try {
    aims.offer(await service.get("strategies"));
  } catch (problem) {
    const isLocked = problem.status === 401;
    if (isLocked) byId("key").closest("details").open = true;
    byId("aims").replaceChildren(hint(isLocked ? "Enter a valid API key under Data to see the aims." : problem.message));
    throw problem;
  }
}

async function run(route) {
  if (running) return;
  // The units of the fields follow from the preview. One that failed is tried again, and says why.
  if (!(await isRead) && files.length && !(await (isRead = preview()))) return;
  clearProblems();
  clearResult();
  await watched(async (signal) => {
    if (files.length === 0) throw new Error("Choose a file first, or use the sample.");
    await loadAims();
    const options = JSON.parse(JSON.stringify(request[route]()));
    answered = { route, files, options, hasKey: Boolean(service.key()) };
    const onProgress = (done) => (byId("progress").value = done);
    showResult(await service.report(answered, signal, onProgress), answered, sample);
  });
}

// The service keeps nothing, and gives the same answer again.
async function saveJson(signal) {
  const { route, files, options } = answered;
  const response = await service.post(`${route}/file`, files, options, signal);
  offerFile(element("a", {}), `kmpa-${route}.json`, await response.blob()).click();
}

// Does one piece of work at a time, with progress, a way to cancel, and its refusal if any.
async function watched(work) {
  if (running) return;
  setRunning(new AbortController(), "Working.");
  let status = "Done.";
  try {
    await work(running.signal);
  } catch (problem) {
    status = running.signal.aborted ? "Cancelled." : "";
    if (!running.signal.aborted) showProblem(byId("problem"), problem);
  }
  setRunning(null, status);
}

function setRunning(controller, status) {
  running = controller;
  if (document.activeElement === byId("cancel")) all(".actions [value]")[0].focus();
  byId("status").textContent = status;
  byId("working").hidden = !running;
  byId("progress").removeAttribute("value");
  // Not `disabled`, which would take the keyboard's focus away.
  for (const button of all(".actions button[value], #save-json")) button.ariaDisabled = Boolean(running);
}

function nameTheAction() {
  all("[value=optimize]")[0].textContent = assets.hasHoldings() ? "Get the orders" : "Get the portfolio";
}

const on = (id, type, listener) => byId(id).addEventListener(type, listener);

on("form", "submit", (event) => {
  event.preventDefault();
  run(event.submitter.value);
});
on("form", "input", ({ target }) => {
  unmark(target);
  nameTheAction();
  if (target.name === "aim") aims.showWhatApplies();
});
// The browser cannot point at a wrong field that is folded away.
byId("form").addEventListener("invalid", ({ target }) => target.closest("details")?.setAttribute("open", ""), true);
on("files", "change", ({ target }) => choose(target.files));
on("reading", "change", () => (isRead = preview()));
on("sample", "click", () => {
  const refused = (problem) => (showProblem(byId("data-problem"), problem), false);
  isRead = service.sample().then((file) => (choose([file], true), isRead), refused);
});
on("add-group", "click", assets.addGroup);
on("add-position", "click", () => {
  assets.addPosition().focus();
  nameTheAction();
});
on("holdings-file", "change", ({ target }) => target.files[0] && readHoldings(target.files[0]));
on("cancel", "click", () => running?.abort());
on("save-json", "click", () => watched(saveJson));

// The whole window takes a drop: a near miss would otherwise open the file in place of the page.
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    const isHoldings = Boolean(event.target.closest?.("[aria-labelledby=holdings-title]"));
    byId("drop").classList.toggle("over", type === "dragover" && !isHoldings);
    if (type !== "drop") return;
    if (isHoldings) readHoldings(event.dataTransfer.files[0]);
    else choose(event.dataTransfer.files);
  });
}

// A failure here shows in the list itself, and a run tries again.
const tryAims = () => loadAims().catch(() => {});
on("key", "change", async () => {
  tryAims();
  if (!(await isRead)) isRead = preview();
});
tryAims();
