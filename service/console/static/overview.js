// The dialog of feeds and areas.

import { get } from "./api.js";
import { byId, el, table, toast } from "./dom.js";
import * as words from "./words.js";

const MOST_RECEIVERS = 50;

export async function showOverview() {
  try {
    const [feeds, areas] = await Promise.all([get("feeds"), get("areas")]);
    const content = el("div", {}, el("h2", {}, "Feeds"), feedTables(feeds.items), el("h2", {}, "Areas"), areaTable(areas.items));
    byId("overview").replaceChildren(content);
    byId("overview-dialog").showModal();
  } catch (error) {
    toast(`Cannot show the feeds: ${error.message}`);
  }
}

const health = (source) => [source.status === "ok" ? "OK" : words.label(source.status), source.last_heard ? words.moment(source.last_heard) : "Never", `${source.stations_heard} (usually ${source.stations_usual})`];
const HEALTH = ["Status", "Last heard", "Stations heard"];

function feedTables(feeds) {
  if (!feeds.length) return el("p", { class: "note" }, "No feed has been heard.");
  const rejected = (feed) => Object.entries(feed.rejected).map(([cause, count]) => `${words.label(cause)} ${count}`).join(", ") || "None";
  const receivers = feeds.flatMap((feed) => feed.receivers).filter((receiver) => receiver.name);
  receivers.sort((a, b) => (a.status === "ok") - (b.status === "ok"));
  return [
    table(["Feed", ...HEALTH, "Positions", "Rejected lines"], feeds.map((feed) => [feed.name || "Unnamed", ...health(feed), feed.positions.toLocaleString("en"), rejected(feed)])),
    receivers.length > 0 && table(["Receiver", ...HEALTH], receivers.slice(0, MOST_RECEIVERS).map((receiver) => [receiver.name, ...health(receiver)])),
    receivers.length > MOST_RECEIVERS && el("p", { class: "note" }, `And ${receivers.length - MOST_RECEIVERS} more receivers.`),
  ];
}

function areaTable(areas) {
  if (!areas.length) return el("p", { class: "note" }, "No area is known yet. A trained model defines them.");
  const row = (area) => [
    area.name,
    area.regime && words.label(area.regime) + (area.regime_fits === false ? ", which does not fit" : ""),
    area.scheduled_regime && words.label(area.scheduled_regime),
    area.activity && words.label(area.activity),
    area.vessel_hours != null && `${area.vessel_hours} of ${Math.round(area.vessel_hours_expected)} expected`,
  ];
  return table(["Area", "Regime", "By the schedule", "Activity", "Recent vessel-hours"], areas.map(row));
}
