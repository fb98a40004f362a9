// Choosing a past period and moving through it. The server gives the picture for each moment.

import { h } from "../dom.js";
import { battery, droneName, empty, levelSign } from "../panels/parts.js";
import { change, connected, state } from "../state.js";
import { day, fromField, second, toField } from "../words.js";

const STEP_MS = 200;
const SPEEDS = [1, 10, 60, 600];
const PERIODS = { "Last hour": 3600, "Last day": 86400, "Last week": 7 * 86400 };
const SHORTEST_S = 60;

export function openReplay(spanS = PERIODS["Last hour"]) {
  const toS = Math.floor(state.live.time_s);
  choose(toS - spanS, toS);
}

function choose(fromS, toS) {
  fromS = Math.max(0, Math.min(fromS, state.live.time_s - SHORTEST_S));
  toS = Math.max(fromS + SHORTEST_S, Math.min(toS, state.live.time_s));
  change({ replay: { speed: 10, ...state.replay, fromS, toS, atS: fromS, playing: false } });
}

const adjust = (changes) => change({ replay: { ...state.replay, ...changes } });

setInterval(() => {
  if (state.view !== "replay" || !state.replay.playing || !connected()) return;
  const { atS, toS, speed } = state.replay;
  const nextS = Math.min(toS, atS + (speed * STEP_MS) / 1000);
  adjust({ atS: nextS, playing: nextS < toS });
}, STEP_MS);

export function scrubber() {
  const { fromS, toS, atS, playing } = state.replay;
  const toggle = () => adjust({ playing: !playing, atS: atS < toS ? atS : fromS });
  return h("div.row.scrubber", { key: "scrubber" },
    h("button.primary", { onclick: toggle }, playing ? "Stop" : "Play"),
    h("input", {
      type: "range", min: 0, max: Math.ceil(toS - fromS), step: 1, value: atS - fromS,
      "aria-label": "Moment shown", "aria-valuetext": `${day(atS)} ${second(atS)}`,
      oninput: (event) => adjust({ atS: fromS + Number(event.target.value) }),
    }));
}

export function replayPanel() {
  const { fromS, toS, speed } = state.replay;
  const { frame } = state;
  const submit = (event) => {
    event.preventDefault();
    const { from, to } = event.target.elements;
    choose(fromField(from.value) ?? fromS, fromField(to.value) ?? toS);
  };
  const field = (name, label, timeS) =>
    h("label", label, h("input", { name, type: "datetime-local", required: true, value: toField(timeS) }));
  return h("div.scroll.replay", { key: "replay", tabindex: 0 },
    h("h2", "Period"),
    h("div.choices", Object.entries(PERIODS).map(([name, spanS]) =>
      h("button", { onclick: () => openReplay(spanS) }, name))),
    h("form.period", { onsubmit: submit },
      field("from", "From", fromS), field("to", "To", toS), h("button", "Show")),
    h("div.choices", { role: "group", "aria-label": "Speed of the replay" }, SPEEDS.map((times) =>
      h("button", { "aria-pressed": speed === times, onclick: () => adjust({ speed: times }) }, `${times}×`))),
    frame && [
      h("h2", `The fleet at ${second(frame.time_s)}`),
      h("ul.cards", frame.drones.map((drone) => h("li.card", { key: drone.id },
        h("div.summary", h("span.line", droneName(drone.id), h("span", drone.activity)),
          drone.airborne && battery(drone))))),
      h("h2", "What had just happened"),
      frame.events.length ? h("ul.cards", frame.events.map((event) => h("li.event",
        h("time", second(event.time_s)),
        event.level !== "info" && levelSign(event.level), h("span", event.message))))
        : empty("Nothing yet."),
    ]);
}
