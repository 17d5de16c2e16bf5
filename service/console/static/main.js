// Starts the console, and joins its parts.

import { AlertBook, awaitsOperator, insists, isOpen } from "./alert-book.js";
import { AlertList } from "./alert-list.js";
import { get, pause } from "./api.js";
import { byId } from "./dom.js";
import { startKeyboard } from "./keyboard.js";
import { CHOOSING, link, linked, onLink, selectVessel } from "./link.js";
import { Operator } from "./operator.js";
import { showOverview } from "./overview.js";
import { Panel } from "./panel.js";
import { Playback } from "./playback.js";
import { startSearch } from "./search.js";
import { Siren } from "./siren.js";
import { drawBanner, drawClock, explained } from "./status-bar.js";
import { showSummary } from "./summary.js";
import { switchTheme } from "./theme.js";
import { MOST_VESSELS, TrafficMap } from "./traffic-map.js";
import { VesselList, toggleVesselList } from "./vessel-list.js";
import * as words from "./words.js";
import { loadZones } from "./zones.js";

const POLL_MS = 1500;
const POLL_MS_PER_VESSEL = 0.5;

const book = new AlertBook();
const siren = new Siren();
const operator = new Operator(book, siren);
let [status, failure, lastContact, now] = [null, null, null, 0];

await operator.signIn((error) => drawBanner(null, error));
const background = await loadBackground();
const list = new AlertList(book, operator);
const vesselList = new VesselList();
export const traffic = new TrafficMap(...background, operator);
const playback = new Playback(...background);
const panel = new Panel(traffic, operator, playback, ...background);

async function loadBackground() {
  for (;;) {
    try {
      const [setup] = await Promise.all([get("map"), loadZones()]);
      return [setup, await Promise.all(setup.overlays.map((_, number) => get(`map/overlays/${number}`)))];
    } catch (error) {
      drawBanner(null, await explained(error));
      await pause(POLL_MS);
    }
  }
}

function drawAlerts() {
  const active = book.active;
  const isBlind = drawBanner(status, failure ?? book.failure, lastContact);
  siren.update({ waiting: active.filter(awaitsOperator).length, isAlarm: active.some(insists), isBlind });
  list.draw();
  traffic.update({ alerts: active.filter(isOpen) });
}

function drawVessels() {
  traffic.update({ watched: new Set(operator.watched.map(({ mmsi }) => mmsi)) });
  vesselList.draw({ vessels: traffic.ships.vessels, watched: operator.watched, now });
}

async function loadVesselsInAlert() {
  const vessels = book.active.length ? (await get("vessels", { status: "alert", limit: 1000 })).items : [];
  list.vessels = new Map([...traffic.ships.vessels, ...vessels].map((vessel) => [vessel.mmsi, vessel]));
}

async function poll() {
  for (;;) {
    try {
      status = await get("status");
      now = book.now = Date.parse(status.event_time) || 0;
      if (!panel.isBusy) panel.refresh(now);
      await Promise.all([traffic.refresh(now).then(loadVesselsInAlert), operator.loadWatchList()]);
      drawVessels();
      [failure, lastContact] = [null, Date.now()];
      drawClock(status, traffic.ships.count, traffic.ships.count >= MOST_VESSELS);
    } catch (error) {
      failure = await explained(error);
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
  if (!insists(alert)) siren.chime();
});
book.addEventListener("zones", () => loadZones().catch(() => {})); // tried again when the stream reopens
onLink(() => {
  list.draw();
  drawVessels();
  panel.refresh(now);
});

function closeTopmost() {
  const open = [playback, traffic.zoneEditor].find((each) => each.isOpen);
  if (open) open.close();
  else selectVessel(null);
}

const showKeys = () => byId("keys-dialog").showModal();
const onSelected = (action) => () => operator.mayAct && panel.alert && action(panel.alert);
byId("show-keys").onclick = showKeys;
byId("show-overview").onclick = showOverview;
byId("show-summary").onclick = () => showSummary(operator);
byId("switch-theme").onclick = switchTheme;
for (const button of document.querySelectorAll("[data-close]")) button.onclick = () => button.closest("dialog").close();
startSearch();
startKeyboard([
  [["j", "ArrowDown"], "Next alert", () => list.step(1)],
  [["k", "ArrowUp"], "Previous alert", () => list.step(-1)],
  [["a"], "Acknowledge the selected alert", onSelected((alert) => operator.acknowledge(alert))],
  [["s"], "Suppress it for a time", onSelected((alert) => operator.suppress(alert))],
  [["p"], "Play it back", () => panel.alert && playback.open(panel.alert)],
  [["r"], "Range and bearing to another vessel", () => linked("vessel") && link({ to: CHOOSING })],
  [["v"], "The list of vessels", toggleVesselList],
  [["z"], "Draw a zone", () => traffic.zoneEditor.draw()],
  [["/"], "Find a vessel", () => byId("search-text").focus()],
  [["m"], "Go to the map, where the arrows pan and + and − zoom", () => byId("map").focus()],
  [["h"], "Show all the traffic", () => traffic.showAll()],
  [["f"], "Feeds and areas", showOverview],
  [["n"], "Day or night", switchTheme],
  [["Escape"], "Close the playback, the zone or the panel", closeTopmost],
  [["?"], "This list", showKeys],
]);
book.follow();
poll();
