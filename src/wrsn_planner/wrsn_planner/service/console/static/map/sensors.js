// All sensors on one canvas, since a site may have ten thousand.

import { SYMBOLS } from "./symbols.js";

const INK = "#14202e";
const TAP_PX = 24;
const NAME_PX = 12;
const MOST_NAMED = 80;
/** With more than this in sight, the symbols shrink, and those that need nothing are dots. */
const CROWD = 250;
const PATHS = SYMBOLS.map(({ path }) => new Path2D(path));

export class SensorLayer {
  constructor(map) {
    this.map = map;
    this.canvas = L.DomUtil.create("canvas", "sensors", map.createPane("sensors"));
    this.ids = [];
    this.points = [];
    map.on("move resize", () => {
      this.frame ??= requestAnimationFrame(() => this.paint());
    });
  }

  place(ids, places) {
    this.ids = ids;
    this.points = places.map((place) => this.map.project(place, 0));
    this.shown = null;
  }

  /** `bands` has a digit for each sensor, and `asking` the indices of those with a request. */
  show(bands, asking, chosen) {
    const shown = [bands, asking, chosen].join("|");
    if (shown === this.shown) return;
    Object.assign(this, { bands, asking, chosen, shown });
    this.paint();
  }

  nearest({ x, y }) {
    let [best, leastPx] = [null, TAP_PX];
    for (const sensor of this.inSight()) {
      const px = Math.hypot(sensor.x - x, sensor.y - y);
      if (px < leastPx) [best, leastPx] = [this.ids[sensor.index], px];
    }
    return best;
  }

  inSight() {
    const scale = 2 ** this.map.getZoom();
    const { min } = this.map.getPixelBounds();
    const size = this.map.getSize();
    return this.points
      .map((point, index) => ({ index, x: point.x * scale - min.x, y: point.y * scale - min.y }))
      .filter(({ x, y }) => x > -TAP_PX && y > -TAP_PX && x < size.x + TAP_PX && y < size.y + TAP_PX);
  }

  paint() {
    this.frame = null;
    const { canvas, map, bands } = this;
    const [size, ratio] = [map.getSize(), devicePixelRatio];
    L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([0, 0]));
    Object.assign(canvas, { width: size.x * ratio, height: size.y * ratio });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    if (bands?.length !== this.ids.length) return;
    const pen = canvas.getContext("2d");
    const sensors = this.inSight().sort((a, b) => bands[b.index] - bands[a.index]);
    const scale = Math.max(0.4, Math.min(1, (CROWD / sensors.length) ** 0.25));
    const asking = new Set(this.asking);
    const stamps = SYMBOLS.map(({ quiet }, band) => [
      quiet && sensors.length > CROWD ? dot(quiet, scale * ratio) : stamp(band, false, scale * ratio),
      stamp(band, true, scale * ratio),
    ]);
    for (const { index, x, y } of sensors) {
      const image = stamps[bands[index]][Number(asking.has(index))];
      pen.drawImage(image, Math.round(x * ratio - image.width / 2), Math.round(y * ratio - image.width / 2));
    }
    pen.scale(ratio, ratio);
    const chosen = sensors.filter(({ index }) => this.ids[index] === this.chosen);
    for (const { x, y } of chosen) {
      const box = new Path2D(`M${x - 17} ${y - 7}v-10h10m14 0h10v10m0 14v10h-10m-14 0h-10v-10`);
      outline(pen, box, "#ffffff", 6);
      outline(pen, box, INK, 3);
    }
    this.name(pen, [...chosen, ...(sensors.length <= MOST_NAMED ? sensors.reverse() : [])]);
  }

  /** Below its sensor or else above, or left out if it would cover another name or a station. */
  name(pen, sensors) {
    const frame = this.map.getContainer().getBoundingClientRect();
    const taken = [...this.map.getContainer().querySelectorAll(".zone-name span, .station div > *")]
      .map((label) => label.getBoundingClientRect())
      .map(({ x, y, width, height }) => L.bounds([x - frame.x, y - frame.y], [x - frame.x + width, y - frame.y + height]));
    Object.assign(pen, { font: `12px ${getComputedStyle(this.canvas).fontFamily}`, textAlign: "center", textBaseline: "top", lineJoin: "round" });
    Object.assign(pen, { lineWidth: 4, strokeStyle: "#ffffff", fillStyle: INK });
    for (const { index, x, y } of sensors) {
      const name = this.ids[index].length > 20 ? `${this.ids[index].slice(0, 19)}…` : this.ids[index];
      const half = pen.measureText(name).width / 2 + 2;
      const away = this.ids[index] === this.chosen ? 21 : 14;
      const free = (top) => !taken.some((other) => other.overlaps(L.bounds([x - half, top], [x + half, top + NAME_PX])));
      const top = [y + away, y - away - NAME_PX].find(free);
      if (top === undefined) continue;
      taken.push(L.bounds([x - half, top], [x + half, top + NAME_PX]));
      pen.strokeText(name, x, top);
      pen.fillText(name, x, top);
    }
  }
}

function outline(pen, path, strokeStyle, lineWidth) {
  Object.assign(pen, { strokeStyle, lineWidth });
  pen.stroke(path);
}

/** A small canvas to copy a symbol from, with its origin in the middle. */
function blank(radius, scale) {
  const side = 2 * Math.ceil(radius * scale);
  const pen = Object.assign(document.createElement("canvas"), { width: side, height: side }).getContext("2d");
  pen.setTransform(scale, 0, 0, scale, side / 2, side / 2);
  return pen;
}

function dot(colour, scale) {
  const pen = blank(4, scale);
  pen.fillStyle = colour;
  pen.arc(0, 0, 3.4, 0, 2 * Math.PI);
  pen.fill();
  return pen.canvas;
}

function stamp(band, ring, scale) {
  const pen = blank(15, scale);
  Object.assign(pen, { lineJoin: "round", fillStyle: SYMBOLS[band].fill });
  if (ring) {
    const circle = new Path2D("M-12 0a12 12 0 1 0 24 0 12 12 0 1 0-24 0z");
    outline(pen, circle, "#ffffff", 3.5);
    outline(pen, circle, INK, 1.5);
  }
  outline(pen, PATHS[band], "#ffffff", 4);
  pen.fill(PATHS[band]);
  outline(pen, PATHS[band], INK, 1.2);
  return pen.canvas;
}
