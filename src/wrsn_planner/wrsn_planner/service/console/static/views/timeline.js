// Each drone's sorties over time: as planned above, and as flown below.

import { h, share } from "../dom.js";
import { change, state } from "../state.js";
import { colourOf, count, duration, second, ticks } from "../words.js";
import { scrubber } from "./replay.js";

const SPANS = { "1 h": 3600, "6 h": 6 * 3600, "24 h": 24 * 3600 };
let picked = null;

export function timeline() {
  const replaying = state.view === "replay";
  const shown = state.timeline?.sorties.find((sortie) => sortie.name === picked);
  return [
    h("div.heading",
      h("h2", "Sorties"),
      shown ? h("p.picked", { role: "status" }, describe(shown)) : h("ul.key",
        h("li", h("i.bar.planned"), "Planned"), h("li", h("i.bar.flown"), "Flown"),
        h("li", h("i.bar.charge"), "Charging"), h("li", h("i.bar.flown.cut"), "Cut short")),
      !replaying && h("div.choices", { role: "group", "aria-label": "Period shown" },
        Object.entries(SPANS).map(([name, spanS]) =>
          h("button", { "aria-pressed": state.spanS === spanS, onclick: () => change({ spanS }) }, name)))),
    replaying && scrubber(),
    state.timeline && chart(state.timeline, replaying ? state.replay.atS : state.timeline.time_s),
  ];
}

function chart({ from_s, to_s, sorties, left_out }, cursorS) {
  const at = (timeS) => (timeS - from_s) / (to_s - from_s);
  const bar = (kind, times, cut) => times && times[0] <= to_s && times[1] >= from_s &&
    h(`i.bar.${kind}`, { class: cut && "cut", style: { left: share(at(times[0])), right: share(1 - at(times[1])) } });
  const marks = ticks(from_s, to_s, 7).filter(({ timeS }) => at(timeS) > 0.02 && at(timeS) < 0.98);
  const bars = (sortie) => {
    const { planned, planned_ground_s, flown, cut_short, charges } = sortie;
    const pick = () => {
      picked = picked === sortie.name ? null : sortie.name;
      change();
    };
    return h("div.sortie", {
      key: sortie.name, title: describe(sortie), onclick: pick,
      class: picked === sortie.name && "chosen",
    },
    planned_ground_s > 0 && bar("planned.grounded", [planned[1], planned[1] + planned_ground_s]),
    bar("planned", planned), bar("flown", flown, cut_short), charges.map((times) => bar("charge", times)));
  };
  return h("div.rows", {
    key: "rows", tabindex: 0, role: "group", class: state.site.drones.length > 6 && "many",
    "aria-label": "Sorties. The left and right arrows pick one", onkeydown: (event) => step(event, sorties),
  },
    h("div.row.axis", h("span", left_out && "Newest only"), h("div.lane", marks.map(({ timeS, label }) =>
      h("span", { style: { left: share(at(timeS)) } }, label)))),
    state.site.drones.map((id) => h("div.row", { key: id, style: { "--drone": colourOf(id) } },
      h("span", id),
      h("div.lane",
        marks.map(({ timeS }) => h("i.tick", { style: { left: share(at(timeS)) } })),
        sorties.filter((sortie) => sortie.drone_id === id).map(bars),
        h("i.cursor", { key: "cursor", style: { left: share(at(cursorS)) } })))));
}

function step({ key }, sorties) {
  const by = { ArrowLeft: -1, ArrowRight: 1 }[key];
  if (!by) return;
  const startS = (sortie) => (sortie.flown ?? sortie.planned)?.[0];
  const names = [null, ...[...sorties].sort((a, b) => startS(a) - startS(b)).map((sortie) => sortie.name)];
  picked = names.at((Math.max(0, names.indexOf(picked)) + by) % names.length);
  change();
}

function describe({ name, planned, flown, outcome, charges }) {
  const span = ([startS, endS]) => `${second(startS)} for ${duration(endS - startS)}`;
  const parts = [
    planned && `planned ${span(planned)}`,
    flown && `flown ${span(flown)}, ${count(charges.length, "charge")}`,
    outcome,
  ];
  return `${name}: ${parts.filter(Boolean).join("; ")}.`;
}
