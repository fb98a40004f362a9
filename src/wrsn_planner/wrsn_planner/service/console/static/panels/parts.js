// The small pieces that several panels share.

import { proposeOrder, titleOf } from "../actions.js";
import { h, share } from "../dom.js";
import { revealSensor } from "../map/map.js";
import { SYMBOLS } from "../map/symbols.js";
import { change, connected, state } from "../state.js";
import { colourOf, percent, second, sentence } from "../words.js";

const SIGNS = {
  error: ["M7 1h10l6 6v10l-6 6H7l-6-6V7z", "m8 8 8 8m0-8-8 8"],
  warning: ["M12 1.5 23.5 22H.5z", "M12 9v6m0 3v.1"],
  info: ["M12 1a11 11 0 1 0 .01 0z", "m7 12.5 3.5 3.5L17 9"],
};
const STAGES = ["stored", "sent", "done"];

export const empty = (text) => h("p.quiet.empty", text);

/** A read-only token gets no button at all. */
export function actionButton(name, onclick, attributes = {}) {
  return state.me.may_order && h("button", { disabled: !connected(), ...attributes, onclick }, name);
}

export function orderButton(name, order) {
  return actionButton(name, () => proposeOrder(order), {
    key: order.action, title: titleOf(order), class: order.action === "land" && "grave",
  });
}

export function levelSign(level) {
  const [outline, mark] = SIGNS[level];
  return h("svg.sign", { class: level, viewBox: "0 0 24 24", role: "img", "aria-label": level },
    h("path", { d: outline }), h("path.mark", { d: mark }));
}

export function bandSign(band) {
  const { path, fill } = SYMBOLS[band];
  return h("svg.band", { viewBox: "-10 -10 20 20", "aria-hidden": true }, h("path", { d: path, fill }));
}

export const droneName = (id) => h("b.drone-name", { style: { "--drone": colourOf(id) } }, id);

export function openSensor(id) {
  change({ view: "live", tab: "sensors", sensorId: id });
  revealSensor(id);
}

export const sensorLink = (id) => h("button.link", { onclick: () => openSensor(id) }, id);

/** The charge, two standard deviations each way, and the reserve. */
export function battery({ energy_j, spread_j, battery_j, reserve_j }) {
  if (energy_j === null) return h("span.battery", h("span.gauge"), h("span.figure", "Battery unknown"));
  const [level, doubt, reserve] = [energy_j, 2 * (spread_j ?? 0), reserve_j].map((j) => j / battery_j);
  const low = level - doubt <= reserve;
  return h("span.battery", { class: low && "low" },
    h("span.gauge", { title: `The mark is the reserve, ${percent(reserve)}` },
      h("i.level", { style: { width: share(level) } }),
      doubt > 0 && h("i.doubt", { style: { left: share(level - doubt), right: share(1 - level - doubt) } }),
      h("i.reserve", { key: "reserve", style: { left: share(reserve) } })),
    h("span.figure", h("b", percent(level)), doubt > 0 && ` ± ${Math.ceil(100 * doubt)}`,
      low ? h("b", level < reserve ? " · below reserve" : " · near reserve") : ` · reserve ${percent(reserve)}`));
}

/** How far an order has come. `times` may hold stored_s, sent_s and done_s. */
export function stages(stage, times = {}) {
  const reached = (name, i) => i <= STAGES.indexOf(stage) || times[`${name}_s`] != null;
  const ended = !STAGES.includes(stage);
  return h("ol.stages", { "aria-label": `Stage: ${stage}` },
    STAGES.map((name, i) => (reached(name, i) || !ended) && h("li", { class: reached(name, i) && "reached" },
      h("b", sentence(name)),
      h("span", times[`${name}_s`] != null ? second(times[`${name}_s`]) : reached(name, i) ? "yes" : "not yet"))),
    ended && h("li.ended", h("b", sentence(stage))));
}
