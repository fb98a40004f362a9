// The map, for the live picture and for a replay alike.

import { h } from "../dom.js";
import { bandSign } from "../panels/parts.js";
import { change, connected, heard, state } from "../state.js";
import { compass, day, duration, number, second } from "../words.js";
import { DroneLayer } from "./drones.js";
import { groundLayers } from "./ground.js";
import { SensorLayer } from "./sensors.js";
import { trailOf } from "./trails.js";

let map, sensors, drones, ground, drawnSite;
/** Until the user moves the map, it keeps the whole site in sight. */
let whole = true;

/** A site may lie across the 180th meridian. */
function place([lat, lon]) {
  return [lat, lon + 360 * Math.round((state.site.stations[0].lon - lon) / 360)];
}

function create(element) {
  L.Projection.SphericalMercator.MAX_LATITUDE = 89.999;
  map = L.map(element, {
    attributionControl: false, zoomControl: false, zoomAnimation: false, fadeAnimation: false,
    zoomSnap: 0, maxZoom: 22, trackResize: false,
  }).setView([0, 0], 1);
  L.control.scale({ imperial: false, position: "bottomright" }).addTo(map);
  sensors = new SensorLayer(map);
  drones = new DroneLayer(map, place, (droneId) => choose({ droneId, stationId: null, tab: "fleet" }));
  map.on("click", ({ containerPoint }) => {
    const sensorId = sensors.nearest(containerPoint);
    if (sensorId !== null) choose({ sensorId, tab: "sensors" });
  });
  map.on("movestart", () => { whole = false; });
  new ResizeObserver(() => {
    if (!element.clientWidth) return;
    map.invalidateSize();
    if (whole) showAll();
  }).observe(element);
}

function choose(choice) {
  if (state.view !== "live") return;
  change(choice);
  setTimeout(() => document.querySelector("#panel .open")?.scrollIntoView({ block: "nearest" }));
}

function showAll() {
  const bounds = L.latLngBounds(state.site.bounds.map(place));
  map.fitBounds(bounds, { paddingTopLeft: [44, 52], paddingBottomRight: [80, 76], maxZoom: 19, animate: false });
  whole = true;
}

export function reveal(lat, lon) {
  const at = place([lat, lon]);
  if (map && !map.getBounds().contains(at)) map.panTo(at, { animate: false });
}

export function revealSensor(id) {
  const { ids, places } = state.site.sensors;
  if (ids.includes(id)) reveal(...places[ids.indexOf(id)]);
}

const shownField = () => (state.view === "live" ? state.field : state.frame);

export function drawMap(element) {
  const { site, frame, live } = state;
  if (!map) create(element);
  if (site !== drawnSite) {
    drawnSite = site;
    ground?.remove();
    ground = groundLayers(site, place, (stationId) => choose({ stationId, droneId: null, tab: "fleet" })).addTo(map);
    sensors.place(site.sensors.ids, site.sensors.places.map(place));
    if (whole) showAll();
  }
  const field = shownField()?.site_version === site.site_version ? shownField() : null;
  sensors.show(field?.bands, field?.asking, state.view === "live" && state.tab === "sensors" ? state.sensorId : null);
  if (state.view === "replay") {
    return drones.show((frame?.drones ?? []).map((drone) =>
      ({ ...drone, stale: false, chosen: false, trail: drone.trail.map(([, ...at]) => at) })));
  }
  drones.show(live.drones.map((drone) => ({
    ...drone, stale: !heard(drone), chosen: drone.id === state.droneId,
    route: drone.sortie?.route ?? [], trail: trailOf(drone.id),
  })));
}

export function overMap() {
  const { site, frame } = state;
  const live = state.view === "live";
  return [
    h("svg.patterns", { "aria-hidden": true },
      h("pattern", { id: "hatch", width: 8, height: 8, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" },
        h("rect", { width: 8, height: 8, fill: "#ffffff", opacity: 0.35 }),
        h("rect", { width: 2, height: 8, fill: "#9c2f00", opacity: 0.45 }))),
    live ? wind(state.live) : frame && h("p.chip.past", `Replay of ${day(frame.time_s)}, `, h("b", second(frame.time_s))),
    h("div.map-buttons", { key: "buttons" },
      h("button", { "aria-label": "Zoom in", onclick: () => map.zoomIn() }, "+"),
      h("button", { "aria-label": "Zoom out", onclick: () => map.zoomOut() }, "−"),
      h("button", { "aria-label": "Show the whole site", title: "Show the whole site", onclick: showAll },
        h("svg", { viewBox: "0 0 20 20", "aria-hidden": true }, h("path", { d: "M2 7V2h5m6 0h5v5m0 6v5h-5m-6 0H2v-5" })))),
    h("ul.key.chip.legend", { "aria-label": "Sensors by time left" },
      shownField()?.legend.map(({ name, count }, band) => h("li", bandSign(band), name, h("b", number(count)))),
      live && h("li", h("i.ring"), "Asking")),
    site.background?.credit && h("p.credit", { key: "credit" }, site.background.credit),
    live && !connected() && h("div.not-live", { key: "not-live" }, h("b", "NOT LIVE")),
  ];
}

function wind({ wind, time_s }) {
  if (!wind.speed_mps && !wind.gust_mps && wind.measured_s === null) return h("p.chip.wind", "No wind is stated");
  return h("p.chip.wind",
    h("svg", { viewBox: "-12 -12 24 24", "aria-hidden": true, style: { rotate: `${wind.from_deg}deg` } },
      h("path", { d: "M0 11-7 1h5v-12h4V1h5z" })),
    h("b", `Wind ${+wind.speed_mps.toFixed(1)}${wind.gust_mps ? ` ± ${+wind.gust_mps.toFixed(1)}` : ""} m/s from ${compass(wind.from_deg)}`),
    h("span.quiet", wind.measured_s === null ? "site file" : `${duration(time_s - wind.measured_s)} ago`));
}
