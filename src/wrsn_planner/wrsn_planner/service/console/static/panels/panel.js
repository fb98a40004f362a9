// The tabs beside the live map, and under them the last order.

import { h } from "../dom.js";
import { change, state } from "../state.js";
import { number } from "../words.js";
import { alerts } from "./alerts.js";
import { fleet } from "./fleet.js";
import { lastOrder, orders } from "./orders.js";
import { requests } from "./requests.js";
import { sensors } from "./sensors.js";

const TABS = {
  fleet: { name: "Fleet", content: fleet, count: () => state.live.drones.length },
  requests: { name: "Requests", content: requests, count: () => state.live.counts.open_requests },
  sensors: { name: "Sensors", content: sensors, count: () => state.site.sensors.ids.length },
  alerts: { name: "Alerts", content: alerts, count: () => state.live.counts.alerts },
  orders: { name: "Orders", content: orders, count: () => state.live.orders.length },
};

export function panel() {
  const key = `${state.tab} ${state.tab === "sensors" && state.sensorId}`;
  return [
    h("div.tabs", { role: "tablist", onkeydown: step }, Object.entries(TABS).map(([tab, { name, count }]) =>
      h("button", {
        role: "tab", id: `tab-${tab}`, "aria-selected": state.tab === tab,
        tabindex: state.tab === tab ? 0 : -1, class: tab === "alerts" && count() > 0 && "calling",
        onclick: () => change({ tab }),
      }, name, " ", h("b", number(count()))))),
    h("div.scroll", { key, role: "tabpanel", tabindex: 0, "aria-labelledby": `tab-${state.tab}` },
      TABS[state.tab].content()),
    state.tab !== "orders" && lastOrder(),
  ];
}

function step(event) {
  const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!by) return;
  const names = Object.keys(TABS);
  const tab = names.at((names.indexOf(state.tab) + by) % names.length);
  document.getElementById(`tab-${tab}`).focus();
  change({ tab });
}
