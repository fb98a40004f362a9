// The orders that anybody has given, and how far each has come.

import { titleOf } from "../actions.js";
import { h } from "../dom.js";
import { state } from "../state.js";
import { sentence, when } from "../words.js";
import { empty, stages } from "./parts.js";

/** The last order stays in sight for this long after the page has seen it end. */
const LINGER_MS = 30000;
let watched = { id: null, untilMs: 0 };

const newestFirst = () => [...state.live.orders].sort((a, b) => b.id - a.id);

export function orders() {
  if (!state.live.orders.length) return empty("No order has been given.");
  return h("ul.cards", { "aria-label": "Orders" }, newestFirst().map((order) =>
    h("li.card.order", { key: order.id }, progress(order), h("p.quiet", order.effect))));
}

export function lastOrder() {
  const [order] = newestFirst();
  const underWay = ["stored", "sent"].includes(order?.stage);
  const isNew = watched.id !== null && watched.id !== (order?.id ?? 0);
  watched = { id: order?.id ?? 0, untilMs: underWay || isNew ? performance.now() + LINGER_MS : watched.untilMs };
  if (!order || performance.now() > watched.untilMs) return null;
  return h("div.order.last-order", { key: "last", role: "status", "aria-label": "Last order" }, progress(order));
}

function progress(order) {
  return [
    h("p.line", h("b", titleOf(order)), h("span.quiet", `${order.by}, ${when(order.stored_s)}`)),
    stages(order.stage, order),
    order.reason && h("p.note", { key: "reason" }, sentence(order.reason)),
  ];
}
