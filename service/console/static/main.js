// Starts the console, and joins its parts.

import { AlertBook, awaitsOperator } from "./alert-book.js";
import { AlertList } from "./alert-list.js";
import { get, pause } from "./api.js";
import { chime } from "./chime.js";
import { byId } from "./dom.js";
import { startKeyboard } from "./keyboard.js";
import { linked, onLink, selectVessel } from "./link.js";
import { Operator } from "./operator.js";
import { showOverview } from "./overview.js";
import { Panel } from "./panel.js";
import { startSearch } from "./search.js";
import { drawBanner, drawClock } from "./status-bar.js";
import { switchTheme } from "./theme.js";
import { MOST_VESSELS, TrafficMap } from "./traffic-map.js";
import * as words from "./words.js";

const POLL_MS = 1500;
const POLL_MS_PER_VESSEL = 0.5;

const book = new AlertBook();
const operator = new Operator(book);
let [status, failure, lastContact, now] = [null, null, null, 0];

await operator.signIn((error) => drawBanner(null, error));
const background = await loadBackground();
const list = new AlertList(book, operator);
export const traffic = new TrafficMap(...background);
const panel = new Panel(traffic, operator, ...background);

async function loadBackground() {
  for (;;) {
    try {
      const [setup, zones] = await Promise.all([get("map"), get("zones")]);
      return [setup, await Promise.all(setup.overlays.map((_, number) => get(`map/overlays/${number}`))), zones];
    } catch (error) {
      drawBanner(null, error);
      await pause(POLL_MS);
    }
  }
}

function drawAlerts() {
  const active = book.active;
  const waiting = active.filter(awaitsOperator).length;
  document.title = waiting ? `(${waiting}) Wakewatch` : "Wakewatch";
  list.draw(now);
  traffic.update({ alerts: active });
  drawBanner(status, failure ?? book.failure, lastContact);
}

async function poll() {
  for (;;) {
    try {
      status = await get("status");
      now = Date.parse(status.event_time) || 0;
      if (!panel.isBusy) panel.refresh(now);
      await traffic.refresh(now);
      [failure, lastContact] = [null, Date.now()];
      drawClock(status, traffic.ships.count, traffic.ships.count >= MOST_VESSELS);
    } catch (error) {
      failure = error;
    }
    drawAlerts();
    await pause(POLL_MS + POLL_MS_PER_VESSEL * traffic.ships.count);
  }
}

book.addEventListener("change", () => {
  drawAlerts();
  const selected = book.alerts.get(linked("alert"));
  if (selected && panel.alert && JSON.stringify(selected) !== JSON.stringify(panel.alert)) panel.refresh(now);
});
book.addEventListener("arrival", ({ detail: alert }) => {
  byId("announcer").textContent = `${alert.severity}: ${words.subject(alert)}. ${alert.summary}`;
  if (operator.wantsSound) chime(alert.severity);
});
onLink(() => {
  list.draw(now);
  panel.refresh(now);
});

const showKeys = () => byId("keys-dialog").showModal();
const onSelected = (action) => () => operator.mayAct && panel.alert && action(panel.alert);
byId("show-keys").onclick = showKeys;
byId("show-overview").onclick = showOverview;
byId("switch-theme").onclick = switchTheme;
for (const button of document.querySelectorAll("[data-close]")) button.onclick = () => button.closest("dialog").close();
startSearch();
startKeyboard([
  [["j", "ArrowDown"], "Next alert", () => list.step(1)],
  [["k", "ArrowUp"], "Previous alert", () => list.step(-1)],
  [["a"], "Acknowledge the selected alert", onSelected((alert) => operator.acknowledge(alert))],
  [["s"], "Suppress it for a time", onSelected((alert) => operator.suppress(alert))],
  [["/"], "Find a vessel", () => byId("search-text").focus()],
  [["m"], "Go to the map, where the arrows pan and + and − zoom", () => byId("map").focus()],
  [["h"], "Show all the traffic", () => traffic.showAll()],
  [["f"], "Feeds and areas", showOverview],
  [["n"], "Day or night", switchTheme],
  [["Escape"], "Close the panel", () => selectVessel(null)],
  [["?"], "This list", showKeys],
]);
book.follow();
poll();
