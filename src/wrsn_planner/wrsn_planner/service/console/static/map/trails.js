// Where each drone has just been: from the journal when the page connects, then from each answer.

import { get } from "../api.js";
import { state } from "../state.js";

/** Answers further apart than this leave a gap, which the journal fills. */
const GAP_MS = 2000;
/** Faster than this, a simulated drone's answers are so far apart that a trail would cut corners. */
const FAST = 2;
const trails = new Map();
let last = { live: null, ms: -Infinity };
let refilledMs = -Infinity;

export function trailOf(id) {
  if (state.live !== last.live) extend(state.live);
  return (trails.get(id) ?? []).map(([, lat, lon]) => [lat, lon]);
}

function extend(live) {
  const gap = performance.now() - last.ms > GAP_MS;
  if (gap) trails.clear();
  if (gap || (live.speed > FAST && performance.now() - refilledMs > GAP_MS / 2)) refill(live.time_s);
  last = { live, ms: performance.now() };
  for (const { id, lat, lon, airborne } of live.drones) {
    const trail = (trails.get(id) ?? []).filter(([timeS]) => timeS > live.time_s - state.site.trail_s);
    trails.set(id, airborne ? [...trail, [live.time_s, lat, lon]] : trail);
  }
}

async function refill(timeS) {
  refilledMs = performance.now();
  const past = await get("console/trails", { at_s: timeS }).catch(() => []);
  for (const { id, trail } of past) {
    const storedS = trail.at(-1)?.[0] ?? -Infinity;
    trails.set(id, [...trail, ...(trails.get(id) ?? []).filter(([atS]) => atS > storedS)]);
  }
}
