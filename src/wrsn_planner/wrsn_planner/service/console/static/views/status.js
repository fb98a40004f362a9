// The strip that says whether the picture can be trusted, and shows the newest alert.
// Its height never changes, so no button moves under a finger.

import { acknowledge } from "../actions.js";
import { h } from "../dom.js";
import { overdue } from "../feeds.js";
import { actionButton, levelSign } from "../panels/parts.js";
import { ageS, change, connected, heard, state } from "../state.js";
import { count, duration, second, sentence, some } from "../words.js";

/** A decision on a large site takes a few seconds. Longer than this is worth a warning. */
const SLOW_DISPATCHER_S = 10;

export function status(ready) {
  const [tone, headline, detail] = ready ? condition() : starting();
  return [
    h("p.condition", { class: tone },
      h("b", { role: "alert" }, headline), h("span", detail)),
    ready && (state.problem ? problem() : newestAlert()),
  ];
}

function starting() {
  const failure = Object.values(state.failures).find(Boolean);
  if (!failure) return ["", "Connecting", ""];
  return ["alarm", "No contact with the server", `${sentence(failure)} Trying again…`];
}

function condition() {
  const { drones, dispatcher_age_s, hold, time_s } = state.live;
  if (!connected()) {
    const since = `Nothing has come since ${second(time_s)}, ${duration(ageS("live"))} ago.`;
    return ["alarm", "NOT LIVE: no contact with the server", `${since} Reconnecting…`];
  }
  const silent = drones.filter((drone) => !heard(drone) && drone.mode !== "lost");
  if (silent.length) {
    const names = some(silent.map((drone) => drone.id), 3);
    return ["alarm", `No link to ${names}`, "What is shown is how each was last heard."];
  }
  if (dispatcher_age_s > SLOW_DISPATCHER_S) {
    return ["alarm", "The dispatcher is not answering", `Its last turn was ${duration(dispatcher_age_s)} ago.`];
  }
  if (overdue()) {
    return ["alarm", "Part of this page is not live", Object.values(state.failures).find(Boolean) ?? "An answer is late."];
  }
  const flying = drones.filter((drone) => drone.airborne && heard(drone)).length;
  const fleet = `${drones.filter(heard).length} of ${count(drones.length, "drone")} heard, ${flying} in the air.`;
  if (state.view === "replay") return ["replay", "Replay: the map shows the past", `Now ${fleet}`];
  if (hold) return ["hold", "Live. Take-offs are held", sentence(hold)];
  return ["fine", "Live", fleet];
}

function newestAlert() {
  const { alerts: [alert], counts } = state.live;
  if (!alert) return h("p.newest.quiet", "No alerts");
  return h("div.newest", { class: alert.level },
    levelSign(alert.level),
    h("button.message", { onclick: () => change({ view: "live", tab: "alerts" }) },
      h("span", { role: "status" },
        counts.alerts > 1 && h("b", `${count(counts.alerts, "alert")}. `),
        alert.cleared_s !== null && "Ended: ", alert.message)),
    actionButton("Acknowledge", () => acknowledge([alert]), { key: alert.id, disabled: false }));
}

function problem() {
  return h("div.newest.error", levelSign("error"),
    h("span.message", { role: "alert" }, state.problem),
    h("button", { onclick: () => change({ problem: "" }) }, "Close"));
}
