// The entry of the lab: ties its controls to the set-up, and its answers to the player.

import { byId, element, pageData } from "./dom.js";
import { addEdge, cutEdge, hasEdge, toggleCrash, UNEDITED } from "./edits.js";
import { Player } from "./player.js";
import { Session } from "./session.js";
import "./theme.js";

const HINTS = {
  select: "Select a node to see its flows, or to set its value.",
  add: "Select two nodes to join them.",
  cut: "Select an edge, or its two ends.",
  crash: "Select a node to crash it at this step, or again to take that back.",
};
// Late enough for the step at the cursor to be over.
const MOMENT = 1e-9;

const menu = pageData();
const main = document.querySelector("main");
const player = new Player();
let shown = { scenario: "", network: null };

const session = new Session(menu.start, {
  onBusy: (isBusy) => main.setAttribute("aria-busy", isBusy),
  onAnswer(answer) {
    const isSameNetwork = shown.network === session.setUp.network;
    shown = { scenario: answer.scenario, network: session.setUp.network };
    if (!isSameNetwork) player.selected = null;
    player.load(answer, isSameNetwork ? player.transport.mark : 0);
    showSetUp();
  },
  onRefusal(message) {
    showSetUp();
    say(message, true);
  },
});

/** Why the variants cannot have failing links ("noLinks") or events ("noEvents"), if so. */
function objection(variants, kind) {
  const name = variants.find((each) => menu.variants[each].noLinks ?? menu.variants[each][kind]);
  if (!name) return null;
  const { noLinks, noEvents } = menu.variants[name];
  return noLinks
    ? `${name} needs ideal links: ${noLinks}.`
    : `No crashes with ${name}: ${noEvents}.`;
}

function say(message, isRefusal = false) {
  byId("status").textContent = message;
  byId("status").classList.toggle("refused", isRefusal);
}

function showSetUp() {
  const { network, variants, loss, latency } = session.setUp;
  const fields = { network, variant: variants[0], rival: variants[1] ?? "", loss, latency };
  for (const [id, value] of Object.entries(fields)) byId(id).value = value;
  byId("variant").title = menu.variants[variants[0]].summary;
  byId("loss").disabled = byId("latency").disabled = !!objection(variants, "noLinks");
  const tools = byId("tools").elements;
  tools[3].disabled = !!objection(variants, "noEvents");
  if (tools[3].disabled && tools[3].checked) tools[0].checked = true;
  byId("undo").disabled = !session.canUndo;
  showSliders();
  showTool();
  showValue();
}

function showSliders() {
  byId("loss-shown").value = `${Math.round(100 * byId("loss").value)}%`;
  byId("latency-shown").value = byId("latency").value;
}

function showTool() {
  const tool = document.querySelector('[name="tool"]:checked').value;
  main.dataset.tool = tool;
  say((tool === "select" && objection(session.setUp.variants, "noEvents")) || HINTS[tool]);
}

function showValue() {
  byId("value").disabled = player.selected === null;
  byId("value").value = player.films[0]?.private[0][player.selected] ?? "";
}

function chooseVariants() {
  const variants = [byId("variant").value, byId("rival").value].filter(Boolean);
  session.change({
    variants,
    ...(objection(variants, "noLinks") && { loss: 0, latency: 0 }),
    ...(objection(variants, "noEvents") && { crashes: {} }),
  });
}

function editEdge(pair) {
  const isAdding = main.dataset.tool === "add";
  player.select(null);
  if (hasEdge(player.films[0].edges, pair) === isAdding) {
    say(`Nodes ${pair.join(" and ")} are ${isAdding ? "already" : "not"} joined.`, true);
  } else {
    session.change((isAdding ? addEdge : cutEdge)(session.setUp, pair));
  }
}

function download() {
  const href = URL.createObjectURL(new Blob([shown.scenario], { type: "application/toml" }));
  element("a", { href, download: "scenario.toml" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

const selectNode = player.onNode;
player.onSelect = showValue;
player.onEdge = editEdge;
player.onNode = (node) => {
  const { tool } = main.dataset;
  if (tool === "crash") session.change(toggleCrash(session.setUp, node, player.time + MOMENT));
  else if (tool === "select" || [null, node].includes(player.selected)) selectNode(node);
  else editEdge([player.selected, node]);
};

const options = (names) => names.map((name) => element("option", {}, name));
for (const [label, names] of Object.entries(menu.networks)) {
  byId("network").append(element("optgroup", { label }, ...options(names)));
}
for (const id of ["variant", "rival"]) byId(id).append(...options(Object.keys(menu.variants)));

const on = (id, kind, act) => byId(id).addEventListener(kind, ({ target }) => act(target));
on("network", "change", ({ value }) => session.change({ ...UNEDITED, network: value }));
on("variant", "change", chooseVariants);
on("rival", "change", chooseVariants);
for (const id of ["loss", "latency"]) {
  on(id, "input", showSliders);
  on(id, "change", ({ valueAsNumber }) => session.change({ [id]: valueAsNumber }));
}
on("tools", "change", () => {
  player.select(null);
  showTool();
});
on("value", "change", ({ valueAsNumber }) => {
  if (Number.isNaN(valueAsNumber) || player.selected === null) showValue();
  else session.change({ values: { ...session.setUp.values, [player.selected]: valueAsNumber } });
});
on("reseed", "click", () => session.change({ seed: session.setUp.seed + 1 }));
on("undo", "click", () => session.undo());
on("download", "click", download);

showSetUp();
session.change({});
