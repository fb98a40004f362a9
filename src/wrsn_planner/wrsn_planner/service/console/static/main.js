// Starts the page, and draws all of it from the state.

import { takeToken } from "./api.js";
import { show } from "./dom.js";
import { refresh, startFeeds } from "./feeds.js";
import { drawMap, overMap } from "./map/map.js";
import { panel } from "./panels/panel.js";
import { change, connected, drawWith, state } from "./state.js";
import { drawQuestion } from "./views/confirm.js";
import { header } from "./views/header.js";
import { replayPanel } from "./views/replay.js";
import { signIn } from "./views/sign-in.js";
import { status } from "./views/status.js";
import { timeline } from "./views/timeline.js";
import { week } from "./views/week.js";

/** The page is redrawn at least this often, so that it notices when answers stop. */
const WATCH_MS = 250;
const part = (id) => document.getElementById(id);
let drawnMs = 0;

function draw() {
  drawnMs = performance.now();
  const ready = Boolean(state.live && state.site && state.me) && !state.signedOut;
  const { dataset } = document.body;
  const view = state.signedOut ? "sign-in" : ready ? state.view : "loading";
  const link = connected() ? "live" : "lost";
  if (dataset.view !== view || dataset.link !== link) Object.assign(dataset, { view, link });
  show(part("sign-in"), state.signedOut && signIn());
  show(part("status"), !state.signedOut && status(ready));
  show(part("header"), header(ready));
  drawQuestion(part("confirm"));
  if (!ready) return;
  const alerts = state.live.counts.alerts;
  document.title = `${link === "lost" ? "NOT LIVE · " : alerts ? `(${alerts}) ` : ""}${state.site.name} · wrsn`;
  if (view === "week") return show(part("week"), week());
  show(part("panel"), view === "live" ? panel() : replayPanel());
  show(part("timeline"), timeline());
  show(part("over-map"), overMap());
  drawMap(part("map"));
}

takeToken();
drawWith(draw);
startFeeds();
setInterval(() => performance.now() - drawnMs > WATCH_MS && change(), WATCH_MS);
document.addEventListener("visibilitychange", draw);
addEventListener("hashchange", () => {
  if (!takeToken()) return;
  refresh();
  change({ signedOut: false, me: null });
});
