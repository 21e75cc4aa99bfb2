// The answer, which is the service's own report, and the request that gave it.

import { all, byId, element, offerFile } from "./dom.js";
import { asCurl, asPython } from "./snippets.js";

export function clearResult() {
  byId("result").hidden = true;
  byId("report").replaceChildren();
}

export function showResult(html, request, sample) {
  // The sandbox gives the report no access to this page, where the API key is.
  const frame = element("iframe", { title: "Report", sandbox: "allow-scripts allow-downloads allow-modals", srcdoc: html });
  byId("report").replaceChildren(frame);
  offerFile(byId("save-report"), `kmpa-${request.route}.html`, new Blob([html], { type: "text/html" }));
  byId("save-sample").hidden = !sample;
  if (sample) offerFile(byId("save-sample"), sample.name, sample);
  byId("curl").textContent = asCurl(request);
  byId("python").textContent = asPython(request);
  byId("result").hidden = false;
  byId("result").focus({ preventScroll: true });
  byId("result").scrollIntoView();
}

addEventListener("message", ({ source, data }) => {
  const frame = document.querySelector("iframe");
  if (frame && source === frame.contentWindow) frame.style.height = `${Math.ceil(data.reportHeight)}px`;
});

// The report prints itself, since a browser cannot break a frame's pages between charts.
const printReport = () => document.querySelector("iframe").contentWindow.postMessage("print", "*");
byId("print").onclick = printReport;
addEventListener("keydown", (event) => {
  if (byId("result").hidden || event.key !== "p" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  printReport();
});

for (const button of all("[data-copies]")) {
  const label = button.textContent;
  button.onblur = () => (button.textContent = label);
  button.onclick = async () => {
    const code = byId(button.dataset.copies);
    try {
      await navigator.clipboard.writeText(code.textContent);
      button.textContent = "Copied";
    } catch {
      // A page that is not served over HTTPS or from this machine has no clipboard.
      getSelection().selectAllChildren(code);
      button.textContent = "Selected: now copy it";
    }
  };
}
