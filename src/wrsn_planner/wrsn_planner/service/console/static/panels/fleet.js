// The drones and the stations, each with its orders.

import { h } from "../dom.js";
import { reveal } from "../map/map.js";
import { ageS, change, connected, heard, state } from "../state.js";
import { activity, count, duration, minute, sentence, some } from "../words.js";
import { battery, droneName, orderButton } from "./parts.js";

const FAULTS = { occupied: "closed to landing", dead: "not charging" };

export function fleet() {
  return [
    h("ul.cards", { "aria-label": "Drones" }, state.live.drones.map(droneCard)),
    h("h2", "Stations"),
    h("ul.cards", { "aria-label": "Stations" }, state.site.stations.map(stationCard)),
  ];
}

function droneCard(drone) {
  const open = state.droneId === drone.id;
  const toggle = () => {
    change({ droneId: open ? null : drone.id, stationId: null });
    if (!open && drone.lat !== null) reveal(drone.lat, drone.lon);
  };
  const live = heard(drone);
  const note = drone.note || (drone.mode === "idle" && drone.paused && "stays down until it is resumed");
  const free = live && drone.mode === "idle" && !note && !drone.queued.length;
  return h("li.card", { key: drone.id, class: `${live ? "" : "silent"} ${open ? "open" : ""}` },
    h("button.summary", { "aria-expanded": open, onclick: toggle },
      h("span.line", droneName(drone.id),
        h("span.activity", !live && !["silent", "lost"].includes(drone.mode) && "Was: ", activity(drone),
          free && (drone.wants_recharge ? " to recharge" : ", awaiting work")),
        drone.paused && h("span.tag", { key: "paused" }, "Paused"),
        h("span.link-age", { key: "link" }, linkAge(drone))),
      battery(drone),
      note && h("span.note", { key: "note" }, sentence(note))),
    open && details(drone));
}

function linkAge(drone) {
  if (drone.link_age_s === null) return "Not heard";
  if (!connected()) return `${duration(drone.link_age_s + ageS("live"))} old`;
  return heard(drone) ? `Link ${drone.link_age_s.toFixed(1)} s` : `No link for ${duration(drone.link_age_s)}`;
}

function details(drone) {
  const { id, sortie, queued } = drone;
  const facts = [
    ["Phase", drone.phase && `${sentence(drone.phase)}, ${drone.armed ? "armed" : "disarmed"}`],
    ["Sortie", sortie && `${sortie.number}, due at ${sortie.destination || "its end"} by ${minute(sortie.start_s + sortie.duration_s)}`],
    ["Charges", sortie && some(sortie.charges.map((charge) => charge.sensor_id), 6)],
    ["Next", queued.length && `${count(queued.length, "sortie")}, from ${minute(Math.max(queued[0].start_s, state.live.time_s))}`],
    ["Battery from", drone.battery_evidence],
    ["Vehicle", drone.vehicle],
  ];
  return h("div.details",
    h("dl", facts.filter(([, value]) => value).map(([name, value]) => [h("dt", name), h("dd", value)])),
    h("div.buttons",
      orderButton("Pause", { action: "pause", drone: id }),
      orderButton("Resume", { action: "resume", drone: id }),
      orderButton("End tour", { action: "cancel", drone: id }),
      orderButton("Return", { action: "return", drone: id }),
      orderButton("Land", { action: "land", drone: id }),
      orderButton("Declare lost", { action: "lost", drone: id })));
}

function stationCard({ id, lat, lon, spots }) {
  const open = state.stationId === id;
  const faults = state.field?.faults.filter((fault) => fault.station_id === id) ?? [];
  const toggle = () => {
    change({ stationId: open ? null : id, droneId: null });
    if (!open) reveal(lat, lon);
  };
  return h("li.card", { key: id, class: open && "open" },
    h("button.summary", { "aria-expanded": open, onclick: toggle },
      h("span.line", h("b", id), h("span.activity", count(spots, "spot")),
        faults.map(({ condition, spots }) => h("span.tag", `${spots} ${FAULTS[condition]}`)))),
    open && state.me.may_order && h("div.details", h("div.buttons",
      orderButton("Occupied", { action: "pad-occupied", pad: id }),
      orderButton("Not charging", { action: "pad-dead", pad: id }),
      orderButton("In order", { action: "pad-ok", pad: id }))));
}
