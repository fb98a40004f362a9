// The bar at the top: the site, the views, the clock, and the orders for the whole fleet.

import { h } from "../dom.js";
import { orderButton } from "../panels/parts.js";
import { change, state } from "../state.js";
import { day, second, zone } from "../words.js";
import { openReplay } from "./replay.js";

const VIEWS = { live: "Now", week: "Week ahead", replay: "Replay" };
const FLEET_ORDERS = { pause: "Pause all", resume: "Resume all", return: "Return all", land: "Land all" };

export function header(ready) {
  if (!ready) return h("h1", "wrsn");
  const { time_s, speed } = state.live;
  return [
    h("h1", { title: state.site.name }, state.site.name),
    h("nav", { "aria-label": "Views" }, Object.entries(VIEWS).map(([view, name]) =>
      h("button", { "aria-pressed": state.view === view, onclick: () => open(view) }, name))),
    h("p.clock",
      h("b", second(time_s)),
      h("span", `${day(time_s)} ${zone(time_s)}`, speed !== 1 && ` · ${speed}× speed`)),
    state.me.may_order
      ? h("div.fleet-orders", { role: "group", "aria-label": "Orders for the whole fleet" },
        Object.entries(FLEET_ORDERS).map(([action, name]) => orderButton(name, { action })))
      : h("p.read-only", "Read only"),
  ];
}

function open(view) {
  if (view === state.view) return;
  if (view === "replay") openReplay();
  change({ view, field: null, timeline: null, frame: null, week: null });
}
