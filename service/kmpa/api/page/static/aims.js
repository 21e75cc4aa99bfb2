// The aims in plain words, and the strategies that they stand for.

import { all, byId, element } from "./dom.js";

const SHRUNK = { covariance: "ledoit_wolf" };
const AIMS = [
  ["A portfolio to hold", "Diversified and low in risk, leaning to last year's winners.", { name: "diversified" }],
  ["The least risk", "The lowest volatility that the limits allow.", { name: "markowitz", label: "Least risk", estimates: SHRUNK }],
  ["The most return for the risk", "The best past Sharpe ratio, which seldom lasts.", { name: "markowitz", label: "Most Sharpe", objective: "max_sharpe", estimates: SHRUNK }],
  ["Follow the benchmark", "The least tracking error against an index in your file.", { name: "markowitz", label: "Index tracker", risk: "active" }],
  ["Equal risk", "Each asset carries the same share of the risk.", { name: "risk_parity" }],
  ["Equal amounts", "The same weight in each asset. Hard to beat.", { name: "equal_weight" }],
];
const OTHERS = [
  ["MPAERL", "the paper's: sparse, with a return band", "mpaerl"],
  ["SSMP", "sparse, at a fixed return", "ssmp"],
  ["OMV", "classic Markowitz", "omv"],
  ["WENPP", "weighted elastic net", "wenpp"],
  ["SSPO", "short-term, sparse", "sspo"],
  ["SPOLC", "short-term, loss control", "spolc"],
  ["RPRT", "price-trend tracking", "rprt"],
  ["S1", "all the top signals", "s1"],
  ["S2", "one top signal, at random", "s2"],
  ["S3", "three top signals, at random", "s3"],
  ["MCFPS 1", "fuzzy; a reconstruction", "mcfps_1"],
  ["MCFPS 2", "fuzzy; a reconstruction", "mcfps_2"],
  ["HRP", "hierarchical risk parity", "hrp"],
  ["Minimum CVaR", "the least loss in the tail", "min_cvar"],
  ["Market", "equal amounts, bought and held", "market"],
].map(([title, caption, name]) => [title, caption, { name }]);
const DEFAULT_RIVALS = ["equal_weight", "market"];

let offered = []; // Each has a title, a caption, a strategy, and the parameters that it takes.

export const areOffered = () => offered.length > 0;
export const chosen = () => offered[byId("form").elements.aim.value];
export const rivals = () => all(":checked", byId("rivals")).map((box) => offered[box.value]).filter((aim) => aim !== chosen());

// `strategies` is the service's catalogue. One that is not listed above goes by its own name.
export function offer(strategies) {
  const listed = [...AIMS, ...OTHERS];
  const unlisted = strategies
    .filter(({ name }) => !listed.some(([, , strategy]) => strategy.name === name))
    .map(({ name, summary }) => [name, summary, { name }]);
  offered = [...listed, ...unlisted]
    .map(([title, caption, strategy], index) => {
      const parameters = strategies.find(({ name }) => name === strategy.name)?.parameters;
      // A fixed rule has no rates, and its `tau` is not the form's.
      if (parameters && !parameters.constraints) for (const name of ["units", "tau"]) delete parameters[name];
      return { title, caption, strategy, parameters, isPlain: index < AIMS.length };
    })
    .filter((aim) => aim.parameters);

  const radio = (aim) => option(aim, aim.title, { type: "radio", name: "aim", checked: aim === offered[0] });
  const box = (aim) => option(aim, aim.title + (aim.parameters.constraints ? "" : " †"), { type: "checkbox", checked: DEFAULT_RIVALS.includes(aim.strategy.name) }, !aim.isPlain);
  byId("aims").replaceChildren(...offered.filter((aim) => aim.isPlain).map(radio));
  byId("other-aims").replaceChildren(...offered.filter((aim) => !aim.isPlain).map(radio));
  byId("rivals").replaceChildren(...offered.map(box));
  showWhatApplies();
}

function option(aim, title, properties, isCaptioned = true) {
  const input = element("input", { value: offered.indexOf(aim), ...properties });
  const words = [element(aim.isPlain && properties.name ? "strong" : "span", {}, title), " "];
  if (isCaptioned) words.push(element("small", {}, aim.caption));
  return element("label", {}, input, element("span", {}, ...words));
}

// A field that the aim does not take is hidden, so that nothing on the page is ignored.
export function showWhatApplies() {
  const { parameters } = chosen();
  for (const part of all("[data-needs]")) {
    part.hidden = !(part.dataset.needs in parameters);
    for (const field of all("[name]", part)) field.disabled = part.hidden;
  }
  byId("fixed-rule").hidden = "constraints" in parameters;
}
