// Finding a sensor, and all that is known of one.

import { proposeCharge } from "../actions.js";
import { h } from "../dom.js";
import { change, state } from "../state.js";
import { duration, energy, number, percent, power, when } from "../words.js";
import { levelChart } from "./level-chart.js";
import { actionButton, bandSign, empty, openSensor, stages } from "./parts.js";
import { standing } from "./requests.js";

export function sensors() {
  if (state.sensorId === null) return finder();
  const sensor = state.sensor?.id === state.sensorId && state.sensor;
  return [
    h("div.heading",
      h("button", { onclick: () => change({ sensorId: null }) }, "‹ All sensors"),
      sensor && actionButton("Charge now", () => proposeCharge(sensor), { class: "primary" })),
    sensor ? details(sensor) : empty("Loading…"),
  ];
}

function left(emptyS, nowS) {
  if (emptyS === null) return "Not draining";
  return emptyS <= nowS ? "Empty" : `${duration(emptyS - nowS)} left`;
}

function finder() {
  const { found } = state;
  return [
    h("input.find", {
      type: "search", placeholder: "Find a sensor", "aria-label": "Find a sensor", value: state.find,
      maxlength: 200, oninput: (event) => change({ find: event.target.value }),
    }),
    found && h("ul.cards", { "aria-label": "Sensors, by time left" }, found.sensors.map((sensor) =>
      h("li.card", { key: sensor.id },
        h("button.summary", { onclick: () => openSensor(sensor.id) },
          h("span.line", bandSign(sensor.band), h("b", sensor.id),
            h("span.activity", percent(sensor.level), !sensor.heard && ", assumed"),
            h("span", left(sensor.empty_s, found.time_s))))))),
    found?.count === 0 && empty("No sensor has that in its name."),
    found?.count > found?.sensors.length &&
      empty(`These ${found.sensors.length} of ${number(found.count)} have the least time left.`),
  ];
}

function details(sensor) {
  const { time_s, request } = sensor;
  const source = sensor.drain_learned ? "from its readings" : "as stated";
  const facts = {
    Level: `${percent(sensor.level)}${sensor.doubt ? ` ± ${Math.ceil(100 * sensor.doubt)}` : ""} of ${energy(sensor.capacity_j)}`,
    Drain: `${sensor.drain_w < 0 ? "Gains " : ""}${power(Math.abs(sensor.drain_w))}, ${source}`,
    "Last reading": sensor.heard_s === null ? "None yet"
      : `${when(sensor.heard_s)}, ${duration(time_s - sensor.heard_s)} ago`,
    "Falls due": sensor.due_s === null ? "Never" : sensor.due_s <= time_s ? "Now" : when(sensor.due_s),
    Empty: sensor.empty_s === null ? "Never" : sensor.empty_s <= time_s ? "Now" : when(sensor.empty_s),
  };
  return [
    h("h2.line.sensor-name", bandSign(sensor.band), h("b", sensor.id), h("span", left(sensor.empty_s, time_s))),
    request && h("div.card.order", { key: "request", role: "status" },
      h("p.line", h("b", "Last request"), h("span.quiet", standing(request))), stages(request.stage)),
    h("div.level-and-facts", { key: "level" },
      levelChart(sensor),
      h("dl", Object.entries(facts).map(([name, value]) => [h("dt", name), h("dd", value)]))),
    h("h2", { key: "charges" }, "Charges"),
    sensor.charges.length ? h("ul.cards", { "aria-label": "Charges" }, sensor.charges.map(charge))
      : empty("It has not been charged yet."),
  ];
}

function charge({ drone_id, start_s, duration_s, delivered_j, planned_j, on_ground, evidence, ending }) {
  return h("li.card.order",
    h("p.line", h("b", energy(delivered_j), planned_j !== null && ` of ${energy(planned_j)} planned`),
      h("span.quiet", when(start_s))),
    h("p", `${drone_id}, ${on_ground ? "landed" : "hovering"} for ${duration(duration_s)}. ${ending}`),
    h("p.quiet", `Evidence: ${evidence}.`));
}
