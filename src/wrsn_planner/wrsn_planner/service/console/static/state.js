// All that the page knows: the server's last answers, and what the user has chosen.

/** Older than this, an answer or a drone's telemetry is not live. */
const STALE_S = 2;

export const state = {
  // From the server.
  me: null, site: null, live: null, field: null, found: null, sensor: null,
  timeline: null, week: null, frame: null,
  /** When each answer was asked for, and why the last attempt at it failed, if it did. */
  askedAt: {}, failures: {},
  signedOut: false,
  // From the user.
  view: "live", tab: "fleet", droneId: null, sensorId: null, stationId: null, find: "",
  spanS: 3600, day: null, replay: null, question: null, problem: "",
};

let draw = () => {};
let drawing = false;

export function drawWith(action) {
  draw = action;
}

export function change(changes = {}) {
  Object.assign(state, changes);
  if (drawing) return;
  drawing = true;
  setTimeout(() => {
    drawing = false;
    draw();
  });
}

export const moment = () => ({ steady: performance.now(), calendar: Date.now() });

/** One of the two clocks stops while a tablet sleeps, and the other can be set back. */
export function ageS(name) {
  const now = moment();
  const then = state.askedAt[name];
  return then ? Math.max(now.steady - then.steady, now.calendar - then.calendar) / 1000 : Infinity;
}

export const connected = () => ageS("live") <= STALE_S;
export const heard = (drone) => drone.link_ok && (drone.link_age_s ?? Infinity) <= STALE_S;
