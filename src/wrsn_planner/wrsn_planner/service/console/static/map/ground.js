// What does not move: the background, the zones and the stations.

import { ask } from "../api.js";
import { h, show } from "../dom.js";

const ZONES = {
  no_fly: { color: "#9c2f00", weight: 2, fillColor: "url(#hatch)", fillOpacity: 1 },
  advisory: { color: "#9c2f00", weight: 1.5, dashArray: "5 5", fill: false },
  fence: { color: "#14202e", weight: 2.5, dashArray: "12 6 2 6", fill: false },
  no_pad: { color: "#4b5868", weight: 1.5, dashArray: "2 5", fillOpacity: 0.06 },
  area: { color: "#4b5868", weight: 1, fillColor: "#ffffff", fillOpacity: 0.35 },
};
const MOST_NAMED_ZONES = 30;

/** The user's own picture needs the token, which an image's address cannot carry. */
const OwnTiles = L.GridLayer.extend({
  createTile({ x, y, z }, done) {
    const tile = Object.assign(document.createElement("canvas"), { width: 256, height: 256 });
    ask(`console/tiles/${z}/${x}/${y}`)
      .then((answer) => answer.blob())
      .then(createImageBitmap)
      .then((image) => tile.getContext("2d").drawImage(image, 0, 0))
      .then(() => done(null, tile), (error) => done(error, tile));
    return tile;
  },
});

export function groundLayers(site, place, chooseStation) {
  const layers = site.background ? [backgroundLayer(site.background, place)] : [];
  for (const zone of site.zones) {
    const style = { ...ZONES[zone.kind], interactive: false, smoothFactor: 0.2 };
    const shape = L.polygon(zone.rings.map((ring) => ring.map(place)), style);
    layers.push(shape);
    if (zone.text && site.zones.length <= MOST_NAMED_ZONES) {
      const name = h("span", zone.name, zone.text !== "prohibited" && h("small", zone.text));
      const top = [shape.getBounds().getNorth(), shape.getBounds().getCenter().lng];
      layers.push(pin(top, "zone-name", name, { interactive: false, pane: "shadowPane" }));
    }
  }
  for (const { id, lat, lon } of site.stations) {
    layers.push(pin(place([lat, lon]), "station", [h("i"), h("span", id)]).on("click", () => chooseStation(id)));
  }
  return L.layerGroup(layers);
}

function backgroundLayer({ url, bounds, max_zoom }, place) {
  const options = { maxZoom: 24, maxNativeZoom: max_zoom, updateWhenIdle: true };
  if (url) return L.tileLayer(url, { ...options, referrerPolicy: "origin" });
  return new OwnTiles({ ...options, bounds: bounds.map(place) });
}

function pin(at, className, content, options = {}) {
  const html = document.createElement("div");
  show(html, content);
  return L.marker(at, { icon: L.divIcon({ html, className, iconSize: [44, 44] }), keyboard: false, ...options });
}
