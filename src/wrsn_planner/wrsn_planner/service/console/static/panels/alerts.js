// The alerts that nobody has acknowledged, newest first.

import { acknowledge } from "../actions.js";
import { h } from "../dom.js";
import { state } from "../state.js";
import { number, when } from "../words.js";
import { actionButton, empty, levelSign, sensorLink } from "./parts.js";

const MOST_SHOWN = 50;

export function alerts() {
  const all = state.live.alerts;
  if (!all.length) return empty("No alerts. Each stays here until somebody acknowledges it.");
  const shown = all.slice(0, MOST_SHOWN);
  return [
    h("ul.cards", { "aria-label": "Alerts" }, shown.map((alert) =>
      h("li.card.alert", { key: alert.id, class: alert.level },
        levelSign(alert.level),
        h("p", alert.message),
        h("div.line",
          h("span.quiet", when(alert.last_s), alert.count > 1 && `, ${number(alert.count)} times`),
          alert.cleared_s !== null && h("span.tag", { key: "ended" }, `Ended ${when(alert.cleared_s)}`),
          alert.sensor_id && sensorLink(alert.sensor_id),
          actionButton("Acknowledge", () => acknowledge([alert]), { key: "acknowledge", disabled: false }))))),
    shown.length > 1 && h("div.buttons", actionButton(`Acknowledge these ${shown.length}`, () => acknowledge(shown))),
  ];
}
