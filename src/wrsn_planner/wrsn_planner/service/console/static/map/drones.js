// Each drone's marker, the route that it is to fly, and the trail that it has flown.

import { h, show } from "../dom.js";
import { colourOf } from "../words.js";

const ROTORS = [[-7, -7], [7, -7], [-7, 7], [7, 7]];

export class DroneLayer {
  constructor(map, place, choose) {
    Object.assign(this, { map, place, choose, drawn: new Map() });
  }

  /** Each drone has id, lat, lon, airborne, charging, stale, chosen, route and trail. */
  show(drones) {
    const placed = drones.filter((drone) => drone.lat !== null);
    for (const [id, { group }] of this.drawn) {
      if (placed.some((drone) => drone.id === id)) continue;
      group.remove();
      this.drawn.delete(id);
    }
    for (const drone of placed) this.move(this.drawn.get(drone.id) ?? this.add(drone), drone);
  }

  add({ id, lat, lon }) {
    const style = { color: colourOf(id), interactive: false };
    const label = document.createElement("div");
    const icon = L.divIcon({ html: label, className: "drone", iconSize: [44, 44] });
    const marker = L.marker(this.place([lat, lon]), { icon, keyboard: false });
    const casing = L.polyline([], { ...style, color: "#ffffff", weight: 5, opacity: 0.7 });
    const route = L.polyline([], { ...style, weight: 2, dashArray: "6 6", className: "route" });
    const trail = L.polyline([], { ...style, weight: 4, className: "trail" });
    const group = L.layerGroup([casing, route, trail, marker]).addTo(this.map);
    casing.bringToBack();
    marker.on("click", () => this.choose(id));
    this.drawn.set(id, { group, marker, label, casing, route, trail });
    return this.drawn.get(id);
  }

  move(drawn, { id, lat, lon, airborne, charging, stale, chosen, route, trail }) {
    drawn.marker.setLatLng(this.place([lat, lon]));
    drawn.marker.setZIndexOffset(1000 * (1 + airborne + 2 * stale + 4 * chosen));
    if (drawn.routeShown !== String(route)) {
      drawn.routeShown = String(route);
      for (const line of [drawn.route, drawn.casing]) line.setLatLngs(route.map(this.place));
    }
    drawn.trail.setLatLngs(trail.map(this.place));
    const classes = [airborne ? "airborne" : "parked", stale && "stale", chosen && "chosen"];
    show(drawn.label, h("div", { class: classes.filter(Boolean).join(" "), style: { "--drone": colourOf(id) } },
      h("svg", { viewBox: "-16 -16 32 32", "aria-hidden": true },
        h("circle.body", { r: 15 }),
        h("path", { d: "M-5-5 5 5M5-5-5 5" }),
        ROTORS.map(([cx, cy]) => h("circle", { cx: 0.85 * cx, cy: 0.85 * cy, r: 3.4 }))),
      (airborne || charging || stale || chosen) && h("span", id, stale && ": no link")));
  }
}
