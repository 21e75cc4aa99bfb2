"use strict";

// A page that shows the report in a frame makes the frame as tall as the report.
if (parent !== window) {
  const tellHeight = () => parent.postMessage({ reportHeight: document.body.offsetHeight }, "*");
  new ResizeObserver(tellHeight).observe(document.body);
  tellHeight();
  // Printed with that page, the frame would be cut at the paper's edge, even through a chart.
  addEventListener("message", ({ source, data }) => source === parent && data === "print" && print());
  // Keys pressed in a frame do not reach its page.
  addEventListener("keydown", (event) => {
    if (event.key !== "p" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    print();
  });
}

// Paper cannot unfold a warning.
addEventListener("beforeprint", () => document.querySelector(".warnings details")?.setAttribute("open", ""));
