// A sensor's readings, charges and forecast over time.

import { h } from "../dom.js";
import { percent, ticks } from "../words.js";

const [WIDTH, HEIGHT] = [380, 170];
const [LEFT, RIGHT, TOP, BOTTOM] = [42, 372, 18, 146];

export function levelChart({ from_s, to_s, time_s, history, forecast, charges, request_below }) {
  const x = (timeS) => +(LEFT + ((RIGHT - LEFT) * (timeS - from_s)) / (to_s - from_s)).toFixed(1);
  const y = (level) => +(BOTTOM - (BOTTOM - TOP) * Math.min(1, Math.max(0, level))).toFixed(1);
  const points = (series) => series.map(([timeS, level]) => `${x(timeS)},${y(level)}`);
  const across = (level) => `M${LEFT} ${y(level)}H${RIGHT}`;
  const marks = ticks(from_s, to_s, 4).filter(({ timeS }) => x(timeS) < RIGHT - 16);
  return h("figure.level-chart",
    h("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "Level over time, with its forecast" },
      [0, 0.5, 1].map((level) => [
        h("path.grid", { d: across(level) }),
        h("text", { x: LEFT - 6, y: y(level) + 4, "text-anchor": "end" }, percent(level)),
      ]),
      marks.map(({ timeS, label }) => [
        h("path.grid", { d: `M${x(timeS)} ${TOP}V${BOTTOM + 4}` }),
        h("text", { x: x(timeS), y: BOTTOM + 18, "text-anchor": "middle" }, label),
      ]),
      h("path.threshold", { d: across(request_below) }),
      charges.filter(({ start_s }) => start_s >= from_s).map(({ start_s }) =>
        h("path.charged", { d: `M${x(start_s)} ${TOP}V${BOTTOM}` })),
      h("path.now", { d: `M${x(time_s)} ${TOP - 2}V${BOTTOM}` }),
      h("text", { x: x(time_s), y: TOP - 6, "text-anchor": "middle" }, "now"),
      h("polyline.history", { points: points(history).join(" ") }),
      history.length < 60 && h("path.readings", { d: points(history).map((point) => `M${point}h0`).join("") }),
      h("polyline.forecast", { points: points(forecast).join(" ") })),
    h("ul.key", h("li", h("i.stroke.history"), "Readings"), h("li", h("i.stroke.forecast"), "Forecast"),
      h("li", h("i.stroke.charged"), "Charge"), h("li", h("i.stroke.threshold"), "Due below")));
}
