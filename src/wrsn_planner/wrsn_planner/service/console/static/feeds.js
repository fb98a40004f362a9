// What is asked of the server, and how often. Each feed has one request under way at a time,
// so a slow browser asks less often and the server never queues anything for it.

import { get, hasToken } from "./api.js";
import { ageS, change, connected, moment, state } from "./state.js";

const TURN_MS = 50;
const RETRY_S = 0.5;
const LIVE_WITHIN_MS = 4000;
/** A feed that has failed or hung for this long is shown as out of date. */
const OVERDUE_S = 6;
/** The share of the live timeline that lies in the future. */
const AHEAD = 0.25;

const live = () => state.view === "live";
const onTab = (tab) => live() && state.tab === tab;

// `wants` gives the query, or false while nothing shows the answer. A new query is asked at once.
const FEEDS = {
  me: { path: "me", everyS: 10, wants: () => ({}) },
  live: { path: "live", everyS: 0.25, wants: () => ({}), withinMs: LIVE_WITHIN_MS },
  site: { path: "console/site", everyS: Infinity, wants: () => ({}), overtaken: siteChanged },
  field: { path: "console/field", everyS: 2, wants: () => live() && {} },
  found: {
    path: "console/sensors", everyS: 4,
    wants: () => onTab("sensors") && state.sensorId === null && { find: state.find },
  },
  sensor: {
    path: "console/sensor", everyS: 2,
    wants: () => onTab("sensors") && state.sensorId !== null && { id: state.sensorId },
  },
  week: { path: "console/week", everyS: 15, wants: () => state.view === "week" && {} },
  timeline: {
    path: "console/timeline", everyS: 2,
    wants: () => live()
      ? { before_s: state.spanS * (1 - AHEAD), after_s: state.spanS * AHEAD }
      : state.view === "replay" && period(state.replay),
  },
  frame: {
    path: "console/replay", everyS: 10,
    wants: () => state.view === "replay" && { at_s: state.replay.atS },
  },
};

function period({ fromS, toS }) {
  return { at_s: fromS, before_s: 0, after_s: toS - fromS };
}

function siteChanged() {
  const { live, site } = state;
  return live && site && live.site_version !== site.site_version;
}

export function startFeeds() {
  setInterval(turn, TURN_MS);
  turn();
}

/** Asks for these at the next turn; with no names, for all. */
export function refresh(...names) {
  for (const name of names.length ? names : Object.keys(FEEDS)) FEEDS[name].asked = null;
}

/** Whether something on the page is not being renewed although the server answers. */
export function overdue() {
  const hangs = (feed) => feed.busy && performance.now() - feed.askedMs > 1000 * OVERDUE_S;
  return Object.entries(FEEDS).some(([name, feed]) =>
    feed.wants() && (hangs(feed) || (state.failures[name] && ageS(name) > OVERDUE_S)));
}

function turn() {
  if (!hasToken()) return state.signedOut || change({ signedOut: true });
  for (const [name, feed] of Object.entries(FEEDS)) {
    const query = feed.wants();
    // While the server is away, only `live` goes on knocking.
    const blocked = state.signedOut || (name !== "live" && state.failures.live);
    if (!query) feed.asked = null;
    if (!query || feed.busy || blocked || (document.hidden && name !== "live")) continue;
    const failed = state.failures[name] || feed.overtaken?.();
    const waitS = failed ? RETRY_S : feed.asked === JSON.stringify(query) ? feed.everyS : 0;
    if (performance.now() - (feed.askedMs ?? -Infinity) >= 1000 * waitS) renew(name, feed, query);
  }
}

async function renew(name, feed, query) {
  const at = moment();
  Object.assign(feed, { busy: true, asked: JSON.stringify(query), askedMs: at.steady });
  try {
    const answer = await get(feed.path, Object.keys(query).length ? query : null, feed.withinMs);
    // The server may have been restarted with another site or token.
    if (name === "live" && state.failures.live && !connected()) refresh("me", "site", "field");
    state.askedAt[name] = at;
    state.failures[name] = "";
    change({ [name]: answer });
  } catch (error) {
    state.failures[name] = error.message;
    if (name === "sensor" && error.status === 404) change({ sensorId: null });
    change(error.status === 401 ? { signedOut: true } : {});
  } finally {
    feed.busy = false;
  }
}
