// The view in which a what-if is put together, and its answer follows.

import * as diagram from "./diagram.js";
import { button, byId, fault, faults, fill, html, note, offer, refill } from "./dom.js";
import { showControls, showNumbers } from "./inspector.js";
import { levers, refreshLevers } from "./levers.js";
import { chart, measures } from "./results.js";
import { change, complain, newestOnly, news, state, tab } from "./server.js";
import { changed, dropped, keepValid, listed, sayTime, scenarios, start, view } from "./whatif.js";

const PATIENCE_MS = 400;
const ZOOM = 1.25;
let [opened, selected, figure, drawnLens] = ["", "", "", ""];
let [answer, toReveal, isWide] = [null, false, false];

export function show() {
  keepValid();
  const { lenses, times } = state.model;
  offer(byId("lens"), lenses.map((name) => [name, name]), view.lens);
  offer(byId("scenario"), scenarios().map((name) => [name, name]), view.whatIf.scenario);
  byId("lens-field").hidden = lenses.length < 2;
  byId("scenario-field").hidden = scenarios().length === 0;
  byId("time-field").hidden = times.length < 2 || !["resilience", "network", "design", "recovery"].includes(view.lens);
  Object.assign(byId("time"), { max: times.length - 1, value: view.step });
  const table = view.whatIf.scenario ? ["scenarios", view.whatIf.scenario, "events"] : [state.model.event_tables[view.lens]];
  if (drawnLens !== view.lens) {
    [opened, selected, figure, answer, drawnLens] = ["", "", "", null, view.lens];
    for (const id of ["chart", "cautions", "measures", "findings", "refusal", "time-case"]) fill(byId(id));
    byId("figure").hidden = true;
  }
  askEvents({ rows: table[0] ? [table] : [] });
  askScene({ lens: view.lens, opened, around: selected, is_wide: isWide });
  changed();
}

const askEvents = newestOnly("levers", (found) => fill(byId("events"), levers(found.levers)), complain);

const askScene = newestOnly(
  "scene",
  (scene) => {
    const back = () => goTo("", `${view.lens === "design" ? "design" : "component"}:${opened}`);
    opened = scene.opened;
    const opening = opened && [button("‹ Whole system", back), html("strong", {}, `Indicators of ${opened}`)];
    diagram.draw(scene, { select, open }, opening, reach(scene));
    showNumbers(diagram.itemOf(selected));
    showSelection();
    if (toReveal) diagram.reveal(selected || scene.items.at(-1)?.key, true);
    toReveal = false;
  },
  complain,
);

/** For a diagram too large to show at once. */
function reach({ items, total }) {
  const widen = () => {
    isWide = !isWide;
    goTo(opened, selected);
  };
  return [
    total > items.length && [`Shown are ${items.length} of ${total}.`, button("Centre on the selected", () => goTo(opened, selected), { class: "link" })],
    (total > items.length || isWide) && button(isWide ? "Show fewer" : "Show more", widen, { class: "link" }),
  ];
}

function goTo(owner, key) {
  if (owner !== opened) diagram.rescale(null);
  [opened, selected, toReveal] = [owner, key, true];
  askScene({ lens: view.lens, opened, around: key, is_wide: isWide });
  refresh();
}

function open(item) {
  if (item.opens) goTo(item.name, "");
}

function select(item) {
  if (item.key === selected) return;
  selected = item.key;
  showNumbers(item);
  showSelection();
  refresh();
}

function showSelection() {
  diagram.mark(selected, answer);
  showControls(diagram.itemOf(selected), answer, open);
}

const askAnswer = newestOnly(
  "explore",
  async (found, isNewest) => {
    const drawn = await chart(found);
    if (!isNewest()) return;
    offer(byId("figure"), found.figures.map(({ name, title }) => [name, title]), found.figure);
    fill(byId("chart"), drawn);
    fill(byId("measures"), measures(found.table, state.model?.unit));
    const list = (lines) => html("ul", {}, lines.map((line) => html("li", {}, line)));
    fill(byId("cautions"), found.warnings.length > 0 && html("div", { class: "alert warning" }, list(found.warnings)));
    fill(byId("findings"), html("h3", {}, "Findings"), list(found.findings), html("h3", {}, "Method"), list(found.assumptions));
    settle(found, []);
  },
  (refusal) => settle(null, faults(refusal)),
);

function settle(found, refusal) {
  answer = found;
  fill(byId("refusal"), refusal);
  fill(byId("time-case"), view.lens === "recovery" && found && `in “${found.levels_in}”`);
  byId("answer-body").hidden = !found;
  byId("keep").querySelector("button").disabled = !found; // it would break the study's runs
  byId("figure").hidden = !found?.figures.length;
  byId("answer").setAttribute("aria-busy", isWanted);
  if (state.model) showSelection();
}

let [isWanted, waiting] = [false, null];

/** While a slider is dragged, ask again only when the last answer is in, or is slow in coming. */
function refresh() {
  byId("answer").setAttribute("aria-busy", true);
  isWanted = waiting !== null;
  if (isWanted) return;
  const release = () => {
    if (waiting !== timer) return;
    waiting = null;
    if (isWanted && !byId("explore-view").hidden) refresh();
  };
  const timer = (waiting = setTimeout(release, PATIENCE_MS));
  const subject = opened || (view.lens === "network" ? selected : selected.slice(selected.indexOf(":") + 1));
  askAnswer({ lens: view.lens, what_if: view.whatIf, figure, selected: subject, step: view.step, tab }).finally(release);
}

news.addEventListener("what-if", () => {
  const changes = listed();
  const line = ([text, remove]) => html("li", {}, html("span", {}, text), button("×", remove, { "aria-label": `Remove: ${text}` }));
  refill(byId("changes"), changes.map(line));
  byId("keep").hidden = byId("reset").hidden = changes.length === 0;
  fill(byId("keep-note"), changes.length === 0 && "What you change here is held against the baseline. The study stays as it is.");
  if (dropped.length) fill(byId("keep-note"), fault(`Taken back, since its row has moved or gone: ${dropped.splice(0).join("; ")}.`));
  fill(byId("time-text"), sayTime(String(state.model.times[view.step])));
  refreshLevers();
  showSelection();
  refresh();
});

const askMatches = newestOnly(
  "search",
  ({ found }) => {
    const choice = ({ key, opened: owner, label, kind }) =>
      button([label, html("small", {}, owner ? `${kind} of ${owner}` : kind)], () => goTo(owner, key));
    fill(byId("found"), found.length ? found.map(choice) : note("Nothing has that name."));
  },
  complain,
);

byId("search").oninput = byId("search").onfocus = ({ target }) => askMatches({ lens: view.lens, text: target.value });
byId("finder").onkeydown = (event) => {
  const stops = [byId("search"), ...byId("found").querySelectorAll("button")];
  const at = stops.indexOf(event.target);
  if (event.key === "Enter" && at === 0) stops[1]?.click();
  else if (event.key === "ArrowDown" || event.key === "ArrowUp") stops[at + (event.key === "ArrowDown" ? 1 : -1)]?.focus();
  else return;
  event.preventDefault();
};
byId("found").onmousedown = (event) => event.preventDefault(); // Safari would hide the list before the click
byId("inspector").addEventListener("keydown", (event) => event.key === "Escape" && diagram.reveal(selected, true));
byId("zoom-in").onclick = () => diagram.rescale(ZOOM);
byId("zoom-out").onclick = () => diagram.rescale(1 / ZOOM);
byId("figure").onchange = ({ target }) => {
  figure = target.value;
  refresh();
};
byId("time").oninput = ({ target }) => {
  view.step = Number(target.value);
  changed();
};
byId("lens").onchange = ({ target }) => {
  view.lens = target.value;
  show();
};
byId("scenario").onchange = ({ target }) => {
  const { set, ...rest } = view.whatIf;
  const kept = Object.entries(set).filter(([path]) => !path.startsWith("scenarios."));
  start({ ...rest, scenario: target.value, set: Object.fromEntries(kept) });
  show();
};
byId("reset").onclick = () => {
  start();
  changed();
};
byId("keep").onsubmit = async (event) => {
  event.preventDefault();
  try {
    await change("keep", { name: byId("keep-name").value, what_if: view.whatIf });
    fill(byId("keep-note"), `Kept as “${byId("keep-name").value}”. `, html("a", { href: "#compare" }, "Compare"));
    byId("keep").reset();
  } catch (refusal) {
    fill(byId("keep-note"), faults(refusal));
  }
};
