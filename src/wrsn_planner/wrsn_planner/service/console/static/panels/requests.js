// The queue of requests, the most pressing first, and those that were closed last.

import { h } from "../dom.js";
import { state } from "../state.js";
import { duration, number, sentence } from "../words.js";
import { empty, orderButton, sensorLink } from "./parts.js";

export function requests() {
  if (!state.field) return empty("Loading…");
  const { open, open_count, closed, time_s } = state.field;
  const due = (deadlineS) => deadlineS === null ? "No deadline"
    : deadlineS < time_s ? h("b.late", `${duration(time_s - deadlineS)} late`) : `Due in ${duration(deadlineS - time_s)}`;
  return [
    open.length ? h("ul.cards", { key: "open", "aria-label": "Open requests" }, open.map((request) =>
      h("li.card.item", { key: request.id },
        sensorLink(request.sensor_id),
        h("div", h("p", due(request.deadline_s)), h("p.quiet", standing(request))),
        orderButton("Cancel", { action: "cancel", request: request.id }))))
      : empty("No sensor is waiting."),
    open_count > open.length && empty(`These are the first ${open.length} of ${number(open_count)}.`),
    open.length > 0 && h("div.buttons", orderButton("Cancel all requests", { action: "cancel" })),
    closed.length > 0 && [
      h("h2", "Closed last"),
      h("ul.cards", { key: "closed", "aria-label": "Closed requests" }, closed.map((request) =>
        h("li.card.item", { key: request.id }, sensorLink(request.sensor_id), h("div", standing(request))))),
    ],
  ];
}

export function standing({ status, drone_id, reason }) {
  const by = { assigned: " to ", served: " by " }[status];
  return `${sentence(status)}${by && drone_id ? by + drone_id : ""}${reason ? `: ${reason}` : ""}`;
}
