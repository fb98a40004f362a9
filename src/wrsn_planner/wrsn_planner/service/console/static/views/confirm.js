// The dialog that says what an order will do, before it is given.

import { confirm } from "../actions.js";
import { h, show } from "../dom.js";
import { change, connected, heard, state } from "../state.js";
import { activity, some } from "../words.js";

const MOST_LISTED = 6;

export function drawQuestion(dialog) {
  const question = state.signedOut ? null : state.question;
  if (!question) return dialog.open && dialog.close();
  const drones = state.live.drones.filter((drone) => question.drones?.includes(drone.id));
  const silent = drones.filter((drone) => !heard(drone)).map((drone) => drone.id);
  const problem = connected() ? question.problem : "There is no contact with the server.";
  drones.sort((a, b) => b.airborne - a.airborne);
  show(dialog,
    h("h2", { id: "confirm-title" }, `${question.title}?`),
    h("p", { id: "confirm-effect" }, question.effect ?? (!problem && "Asking what this will do…")),
    drones.length > 0 && h("ul.concerned",
      drones.slice(0, MOST_LISTED).map((drone) =>
        h("li", h("b", drone.id), heard(drone) ? activity(drone) : "No link")),
      drones.length > MOST_LISTED && h("li", `and ${drones.length - MOST_LISTED} more`)),
    question.moves && h("p.caution", { key: "moves" }, "This can move aircraft."),
    question.moves && silent.length > 0 && h("p.caution", { key: "silent" },
      `It cannot reach ${some(silent, 3)} until the link is back.`),
    problem && h("p.problem", { key: "problem", role: "alert" }, problem),
    h("div.buttons",
      h("button", { autofocus: true, onclick: () => change({ question: null }) }, "Go back"),
      h("button.primary", {
        class: question.grave && "grave",
        disabled: !question.effect || question.busy || Boolean(problem),
        onclick: confirm,
      }, question.title)));
  dialog.oncancel = () => change({ question: null });
  if (!dialog.open) dialog.showModal();
}
