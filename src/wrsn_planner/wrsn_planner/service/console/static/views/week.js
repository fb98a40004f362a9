// The week ahead: which sensors fall due, and the fleet's work against its time.

import { h, share } from "../dom.js";
import { empty, levelSign, sensorLink } from "../panels/parts.js";
import { change, state } from "../state.js";
import { count, day, duration, minute, number, percent, when } from "../words.js";

export function week() {
  if (!state.week) return empty("Working out the week…");
  const { level, headline, reasons, days } = state.week;
  const chosen = state.day ?? Math.max(0, days.findIndex((one) => one.sensors));
  const most = Math.max(1, ...days.flatMap((one) => [one.needed_s, one.available_s]));
  return [
    h("div.verdict", { class: level }, levelSign(level),
      h("div", h("h2", headline), reasons.map((reason) => h("p", reason)))),
    h("div.sheet",
      h("div.heading", h("h2", "Work in each 24 hours from now"),
        h("ul.key", h("li", h("i.bar.flown"), "Drone time needed"), h("li", h("i.bar.planned"), "Available"))),
      h("div.days", days.map((one, index) => h("button.day", {
        "aria-pressed": index === chosen, onclick: () => change({ day: index }),
      },
      h("b", day(one.from_s)),
      h("span.column",
        h("i.bar.planned", { style: { height: share(one.available_s / most) } }),
        h("i.bar.flown", { class: one.needed_s > one.available_s && "cut", style: { height: share(one.needed_s / most) } })),
      h("b", one.available_s ? percent(one.needed_s / one.available_s) : "No time"),
      h("span", `${hours(one.needed_s)} of ${hours(one.available_s)} h`),
      h("span", count(one.sensors, "sensor")),
      h("span", count(one.charges, "charge")))))),
    due(days[chosen]),
  ];
}

const hours = (seconds) => (seconds < 36000 ? +(seconds / 3600).toFixed(1) : number(Math.round(seconds / 3600)));

function due({ from_s, sensors, due }) {
  const now = state.week.time_s;
  return h("div.sheet", { key: "due" },
    h("h2", `Due in the 24 hours from ${day(from_s)}, ${minute(from_s)}`),
    due.length ? h("table",
      h("thead", h("tr", ["Sensor", "Level now", "Falls due", "Empty if not charged then"].map((name) => h("th", name)))),
      h("tbody", due.map((sensor) => h("tr", { key: sensor.id },
        h("td", sensorLink(sensor.id)),
        h("td", percent(sensor.level)),
        h("td", sensor.due_s <= now ? "Now" : when(sensor.due_s)),
        h("td", sensor.empty_s === null ? "Never"
          : sensor.empty_s <= now ? "Empty now" : `${when(sensor.empty_s)}, in ${duration(sensor.empty_s - now)}`)))))
      : empty("No sensor falls due."),
    sensors > due.length && empty(`These are the first ${due.length} of ${number(sensors)}.`));
}
