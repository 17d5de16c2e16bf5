// The panel: what the selected alert or vessel is, why, and what can be done about it.

import { isOpen } from "./alert-book.js";
import { download } from "./api.js";
import { backgroundMap } from "./base-map.js";
import { byId, el, show, table, terms, toast } from "./dom.js";
import { EMPTY_DOSSIER, addDrawings, gatherFacts } from "./dossier.js";
import { CHOOSING, link, linked, selectAlert, selectVessel } from "./link.js";
import { measurement, particulars } from "./particulars.js";
import { Picture } from "./picture.js";
import { scoreCharts } from "./score-charts.js";
import { badge } from "./severity.js";
import { magnification } from "./theme.js";
import * as words from "./words.js";

/** Not under command, restricted, constrained by her draught, aground, and a beacon. */
const HINDERED = [2, 3, 4, 6, 14];

export class Panel {
  /** The alert on show, if any. */
  alert = null;
  isBusy = false;
  #traffic;
  #operator;
  #playback;
  #inset;
  #pictures = [];
  #dossier = null;
  #selection = null;
  #latestRequest = 0;
  #isHandMoved = false;

  constructor(traffic, operator, playback, setup, overlays) {
    this.#traffic = traffic;
    this.#operator = operator;
    this.#playback = playback;
    const options = { attributionControl: false, scrollWheelZoom: false, keyboard: false, zoomSnap: 0 };
    this.#inset = backgroundMap(byId("inset"), setup, overlays, options);
    byId("inset").onpointerdown = () => (this.#isHandMoved = true);
    byId("note-form").onsubmit = (event) => {
      event.preventDefault();
      if (this.alert && byId("note").value.trim()) withTypedNote((note) => operator.addNote(this.alert, note));
    };
    byId("close-panel").onclick = () => selectVessel(null);
    byId("copy-link").onclick = copyLink;
  }

  async refresh(now) {
    const [alertId, mmsi, target] = [linked("alert"), ...["vessel", "to"].map((name) => (/^\d+$/.test(linked(name)) ? +linked(name) : null))];
    const [ticket, selection] = [++this.#latestRequest, alertId ?? mmsi];
    const offer = (dossier) => ticket === this.#latestRequest && this.#show(selection, dossier);
    if (selection !== this.#selection) this.alert = null; // so that no key acts on the one before
    this.isBusy = true;
    try {
      const facts = selection == null ? EMPTY_DOSSIER : await gatherFacts(alertId, mmsi, target, now);
      if (selection !== this.#selection) offer(facts);
      offer(await addDrawings(facts, this.#dossier));
    } catch (error) {
      // What is on show stays while the service is away. The banner tells of that.
      if (selection !== this.#selection || error.status === 404) offer({ ...EMPTY_DOSSIER, problem: words.label(error.message) });
    }
    if (ticket === this.#latestRequest) this.isBusy = false;
  }

  #show(selection, dossier) {
    const isNew = selection !== this.#selection;
    [this.#selection, this.alert] = [selection, dossier.alert];
    byId("panel").hidden = selection == null;
    if (isNew) [byId("panel-scroll").scrollTop, this.#isHandMoved, byId("note").value] = [0, false, ""];
    this.#write(dossier);
    this.#paint(dossier, isNew);
    this.#dossier = dossier;
  }

  #write(dossier) {
    const { alert, vessel, target, scores, problem, now } = dossier;
    const others = vessel?.alerts.filter((other) => other.id !== alert?.id) ?? [];
    const about = [problem, alert?.id, vessel, vessel?.position && words.age(vessel.position.time, now)];
    show(byId("panel-title"), about, () => title(dossier));
    const present = alert && isOpen(alert) && vessel?.position && words.present(vessel, now);
    const [operator, isWatched] = [this.#operator, this.#operator.watched.some(({ mmsi }) => mmsi === vessel?.mmsi)];
    show(byId("panel-alert"), [alert?.id, alert?.revision, present], () => alert && account(alert, dossier.events, present));
    show(byId("panel-tools"), [alert?.id, vessel?.mmsi, isWatched], () => this.#tools(alert, vessel, isWatched));
    show(byId("panel-measure"), [linked("to"), vessel?.position, target], () => vessel && linked("to") && measurement(vessel, target));
    show(byId("panel-verdict"), [alert?.id, alert?.verdict_by], () => alert && this.#verdict(alert));
    show(byId("notes"), alert?.notes, () => alert?.notes?.map(({ note, by, at }) => el("li", {}, el("span", { class: "note" }, `${by}, ${words.moment(at)}`), note)));
    [byId("panel-notes").hidden, byId("note-form").hidden] = [!alert, !operator.mayAct];
    byId("statistics").hidden = !scores && !alert?.evidence.length;
    show(byId("panel-actions"), [alert?.id, alert?.acknowledged, alert?.suppressed], () => alert && this.#actions(alert));
    show(byId("panel-scores"), [scores, alert], () => scoreCharts(dossier));
    show(byId("panel-evidence"), alert?.evidence, () => alert?.evidence.length > 0 && evidenceTable(alert.evidence));
    show(byId("panel-vessel"), about, () => vessel && particulars(vessel));
    show(byId("panel-others"), others, () => others.length > 0 && [el("h3", {}, alert ? "Other open alerts" : "Open alerts"), others.map(shortcut)]);
  }

  #paint(dossier, isNew) {
    const { alert, vessel } = dossier;
    const isLive = !alert || isOpen(alert);
    const place = [isLive && vessel?.position, alert].find((each) => each?.lat != null);
    byId("picture").hidden = !place;
    this.#traffic.update({ selected: vessel?.mmsi, measured: dossier.target?.mmsi });
    if (isNew && place) this.#traffic.reveal(place);
    if (!isNew && dossier.edition === this.#dossier?.edition && alert?.revision === this.#dossier?.alert?.revision) return;
    this.#pictures.splice(0).forEach((picture) => picture.layers.remove());
    if (!place) return;

    const [wide, close] = (this.#pictures = [new Picture(dossier, this.#traffic.map.getCenter().lng, false), new Picture(dossier, place.lon, true)]);
    wide.layers.addTo(this.#traffic.map);
    this.#inset.invalidateSize();
    if (!this.#isHandMoved) {
      const padding = [60, 30].map((pixels) => pixels * magnification());
      this.#inset.fitBounds(close.bounds.pad(0.08), { padding, maxZoom: (alert ?? vessel).mmsi == null ? 12 : 16, animate: false });
    }
    close.layers.addTo(this.#inset);
    byId("legend").replaceChildren(...close.legend());
  }

  #actions(alert) {
    const { acknowledged, suppressed } = alert;
    const acknowledge = () => withTypedNote((note) => this.#operator.acknowledge(alert, note));
    const mayAct = this.#operator.mayAct;
    return [
      acknowledged && el("p", {}, `✓ Acknowledged by ${acknowledged.by}, ${words.moment(acknowledged.at)}`),
      suppressed && el("p", {}, `Suppressed by ${suppressed.by} until ${words.moment(suppressed.until)}`, suppressed.note && `: ${suppressed.note}`),
      mayAct && !acknowledged && el("button", { class: "primary", title: "Acknowledge (A)", onclick: acknowledge }, "Acknowledge"),
      mayAct && !suppressed && el("button", { title: "Suppress (S)", onclick: () => this.#operator.suppress(alert) }, "Suppress…"),
      mayAct && suppressed && el("button", { onclick: () => this.#operator.lift(suppressed) }, "Lift"),
    ];
  }

  #tools(alert, vessel, isWatched) {
    const report = () => download(`alerts/${alert.id}/report`, {}, `incident-${alert.id}.html`).catch((error) => toast(`No report: ${error.message}`));
    const watch = () => this.#operator.watch(vessel.mmsi, !isWatched).then(() => link({}));
    return [
      alert && el("button", { title: "Play it back (P)", onclick: () => this.#playback.open(this.alert ?? alert) }, "Play back"),
      alert && el("button", { title: "Save an incident report", onclick: report }, "Report"),
      vessel && el("button", { title: "Range, bearing and closest approach (R)", onclick: () => link({ to: CHOOSING }) }, "Measure to…"),
      vessel && this.#operator.mayAct && el("button", { "aria-pressed": isWatched, onclick: watch }, isWatched ? "★ Watching" : "☆ Watch"),
    ];
  }

  #verdict(alert) {
    const { verdict, verdict_by: signature } = alert;
    const choice = (each) => el("button", { "aria-pressed": each === verdict, onclick: () => this.#operator.judge(alert, each) }, words.label(each));
    return [
      this.#operator.mayAct && [el("span", {}, "This alert was"), ["real", "false", "unsure"].map(choice)],
      verdict && el("p", { class: "note" }, `Judged ${verdict} by ${signature.by}, ${words.moment(signature.at)}`),
    ];
  }
}

/** What was typed stays in the box unless the service has taken it. */
async function withTypedNote(action) {
  const typed = byId("note").value;
  if ((await action(typed.trim())) && byId("note").value === typed) byId("note").value = "";
}

function title({ alert, vessel, problem, now }) {
  if (!vessel) return el("h2", {}, alert ? words.subject(alert) : problem);
  const { position } = vessel;
  const facts = [vessel.name && words.mmsi(vessel.mmsi), words.shipType(vessel.ship_type), position && words.motion(position)];
  facts.push(position ? `heard ${words.age(position.time, now)}` : "no position yet");
  const hindrance = HINDERED.includes(vessel.navigational_status) && el("b", { class: "problem" }, ` · ${words.navigationalStatus(vessel.navigational_status)}`);
  return [el("h2", {}, words.vessel(vessel)), el("p", { class: "note" }, facts.filter(Boolean).join(" · "), hindrance)];
}

/** A summary says what was so when it was worded, so it carries that time. */
const account = (alert, events, present) => [
  el("p", { class: "headline" }, badge(alert.severity), el("b", {}, words.kind(alert.kind))),
  el("p", { class: "summary" }, el("span", { class: "note" }, `${words.clock((events.find(({ summary }) => summary === alert.summary) ?? alert).time)} `), alert.summary),
  present && el("p", { class: "present" }, present),
  el(
    "p",
    { class: "note" },
    `Began ${words.moment(alert.started)} · raised ${words.clock((events[0] ?? alert).time)}`,
    alert.revision > 1 && ` · ${alert.state} ${words.clock(alert.time)}`,
    alert.other_mmsi != null && [" · with ", el("button", { class: "link", onclick: () => selectVessel(alert.other_mmsi) }, words.mmsi(alert.other_mmsi))],
  ),
];

function evidenceTable(evidence) {
  const rows = evidence.map((each) => [
    words.detector(each.detector),
    words.figure(each.statistic),
    words.figure(each.threshold),
    words.quantity(each.expected, each.unit),
    words.quantity(each.observed, each.unit),
  ]);
  const details = evidence.flatMap((each) => Object.entries(each.details)).map(([name, value]) => [words.label(name), value]);
  return [
    el("h3", {}, "Evidence"),
    table(["Detector", "Statistic", "Threshold", "Expected", "Observed"], rows),
    details.length > 0 && el("details", {}, el("summary", { class: "note" }, "Details"), terms(details)),
  ];
}

const shortcut = (alert) => el("button", { class: "headline", onclick: () => selectAlert(alert) }, badge(alert.severity), words.kind(alert.kind));

async function copyLink() {
  try {
    await navigator.clipboard.writeText(location.href);
    toast("Link copied");
  } catch {
    toast("Copy the link from the address bar"); // browsers offer the clipboard only on HTTPS and loopback
  }
}
