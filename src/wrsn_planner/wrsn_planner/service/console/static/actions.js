// What the user can ask the server to do. Every order waits for a confirmation.

import { post, Refused } from "./api.js";
import { refresh } from "./feeds.js";
import { change, state } from "./state.js";

const NO_ANSWER = "The server did not answer, so this may or may not have been stored. " +
  "Look before you repeat it.";

/** An order's title, from its fields as the API has them. */
export function titleOf({ action, drone, request, pad }) {
  const who = drone ?? "all drones";
  return {
    pause: `Pause ${who}`,
    resume: `Resume ${who}`,
    return: `Return ${who} to base`,
    land: `Land ${who} now`,
    cancel: request ? `Cancel request ${request}`
      : drone ? `End the tour of ${drone}` : "Cancel all requests and tours",
    lost: `Declare ${drone} lost`,
    "pad-occupied": `Close ${pad} to landing`,
    "pad-dead": `Mark ${pad} as not charging`,
    "pad-ok": `Open ${pad}`,
  }[action] ?? action;
}

export async function proposeOrder(order) {
  const question = {
    title: titleOf(order),
    grave: order.action === "land" || order.action === "lost",
    act: async () => {
      await post("orders", order);
      refresh("live", "field");
    },
  };
  change({ question });
  try {
    const { effect, moves_aircraft, drones } = await post("orders?preview=true", order);
    Object.assign(question, { effect, moves: moves_aircraft, drones });
  } catch (error) {
    question.problem = error instanceof Refused ? error.message : "The server did not answer.";
  }
  change();
}

export function proposeCharge(sensor) {
  change({
    question: {
      title: `Charge ${sensor.id} now`,
      effect: sensor.charge_effect,
      moves: true,
      act: async () => {
        await post(`sensors/${encodeURIComponent(sensor.id)}/charge`);
        refresh("sensor", "field");
      },
    },
  });
}

export async function confirm() {
  const { question } = state;
  if (question.busy) return;
  question.busy = true;
  change();
  try {
    await question.act();
    if (state.question === question) change({ question: null });
  } catch (error) {
    question.problem = error instanceof Refused ? error.message : NO_ANSWER;
    change(state.question === question ? {} : { problem: question.problem });
  }
}

export async function acknowledge(alerts) {
  try {
    for (const alert of alerts) await post(`alerts/${alert.id}/acknowledge`);
  } catch (error) {
    change({ problem: error instanceof Refused ? error.message : NO_ANSWER });
  }
  refresh("live");
}
