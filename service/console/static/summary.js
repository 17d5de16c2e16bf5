// The dialog that sums up past alerts, and offers what would have spared the watch its false ones.

import { get } from "./api.js";
import { byId, el, table, toast } from "./dom.js";
import { chosenDays } from "./history.js";
import { link, linked, selectAlert } from "./link.js";
import * as words from "./words.js";

const COUNTS = ["Alerts", "Real", "False", "Unsure", "Not judged", "Acknowledged", "Median wait", "Longest"];
const MOST_LISTED = 50;

export async function showSummary(operator) {
  const dialog = byId("summary-dialog");
  for (const name of ["from", "until"]) {
    byId(`summary-${name}`).value = linked(name) ?? "";
    byId(`summary-${name}`).onchange = (event) => {
      link({ [name]: event.target.value });
      showSummary(operator);
    };
  }
  try {
    byId("summary").replaceChildren(el("div", {}, describe(await get("alerts/summary", chosenDays()), operator)));
  } catch (error) {
    byId("summary").replaceChildren(`No summary: ${error.message}.`);
  }
  if (!dialog.open) dialog.showModal();
}

function describe(summary, operator) {
  if (!summary.alerts) return el("p", { class: "note" }, "No warning or alarm in this period.");
  const spot = ({ lat, lon, zone }) => el("button", { class: "link", onclick: () => leave(() => showPlace(lat, lon)) }, zone ?? words.position(lat, lon));
  return [
    summary.truncated && el("p", { class: "note" }, `Only the newest ${summary.alerts.toLocaleString("en")} are counted.`),
    summary.proposals.map((each) => proposal(each, operator)),
    el("h3", {}, "Warnings and alarms by kind"),
    table(["Kind", ...COUNTS], [...summary.by_kind.map((each) => [words.kind(each.kind), ...counts(each)]), [el("b", {}, "All"), ...counts(summary)]]),
    el("h3", {}, "By place"),
    table(["Within a mile of", "Mostly", ...COUNTS.slice(0, 5)], summary.by_place.map((each) => [spot(each), words.kind(each.kinds[0]), ...counts(each).slice(0, 5)])),
  ];
}

const counts = ({ alerts, verdicts, acknowledged, median_to_acknowledge_s, longest_to_acknowledge_s }) => [
  ...[alerts, verdicts.real, verdicts.false, verdicts.unsure, verdicts.none, acknowledged].map(String),
  ...[median_to_acknowledge_s, longest_to_acknowledge_s].map((seconds) => words.quantity(seconds, "s")),
];

function proposal({ kind, reason, zone, setting, would_hide }, operator) {
  const real = would_hide.filter(({ verdict }) => verdict === "real").length;
  const accept = () => operator.saveZone(zone).then(() => leave(() => showPlace(...zone.geometry.coordinates.toReversed())), (error) => toast(`Not done: ${error.message}`));
  const row = (alert) => [words.moment(alert.time), el("button", { class: "link", onclick: () => leave(() => selectAlert(alert)) }, words.vessel(alert)), alert.summary, words.label(alert.verdict ?? "not judged")];
  return el(
    "section",
    { class: "proposal" },
    el("h3", {}, "Proposal"),
    el("p", {}, `${words.kind(kind)}: ${reason}. `, zone ? `Mute it around ${words.position(...zone.geometry.coordinates.toReversed())}?` : ["To switch it off, add ", el("code", {}, setting), " to the settings."]),
    el("p", { class: real ? "problem" : "note" }, `That would have hidden ${would_hide.length} alerts, of which ${real || "none"} ${real > 1 ? "were" : "was"} judged real:`),
    table(["Raised", "Vessel", "Said", "Verdict"], would_hide.toSorted((a, b) => (b.verdict === "real") - (a.verdict === "real")).slice(0, MOST_LISTED).map(row)),
    zone && operator.mayAct && el("button", { class: "primary", onclick: accept }, "Accept the mute zone"),
  );
}

function leave(action) {
  byId("summary-dialog").close();
  action();
}

function showPlace(lat, lon) {
  link({ map: `${lat},${lon},13` }, { quietly: true });
  dispatchEvent(new Event("hashchange"));
}
