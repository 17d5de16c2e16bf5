// The panel: what the selected alert or vessel is, why, and what can be done about it.

import { isOpen } from "./alert-book.js";
import { baseMap, overlayLayer, zoneLayer } from "./base-map.js";
import { byId, el, show, table, terms, toast } from "./dom.js";
import { EMPTY_DOSSIER, addDrawings, gatherFacts } from "./dossier.js";
import { linked, selectAlert, selectVessel } from "./link.js";
import { Picture } from "./picture.js";
import { scoreCharts } from "./score-charts.js";
import { badge } from "./severity.js";
import { magnification } from "./theme.js";
import * as words from "./words.js";

export class Panel {
  /** The alert on show, if any. */
  alert = null;
  isBusy = false;
  #traffic;
  #operator;
  #inset;
  #pictures = [];
  #dossier = null;
  #selection = null;
  #latestRequest = 0;
  #isHandMoved = false;

  constructor(traffic, operator, setup, overlays, zones) {
    this.#traffic = traffic;
    this.#operator = operator;
    const options = { attributionControl: false, scrollWheelZoom: false, keyboard: false, zoomSnap: 0 };
    this.#inset = baseMap(byId("inset"), setup, options);
    byId("inset").onpointerdown = () => (this.#isHandMoved = true);
    for (const layer of [...overlays.map(overlayLayer), zoneLayer(zones)]) layer.addTo(this.#inset);
    byId("close-panel").onclick = () => selectVessel(null);
    byId("copy-link").onclick = copyLink;
  }

  async refresh(now) {
    const [alertId, mmsi] = [linked("alert"), /^\d+$/.test(linked("vessel")) ? +linked("vessel") : null];
    const [ticket, selection] = [++this.#latestRequest, alertId ?? mmsi];
    const offer = (dossier) => ticket === this.#latestRequest && this.#show(selection, dossier);
    if (selection !== this.#selection) this.alert = null; // so that no key acts on the one before
    this.isBusy = true;
    try {
      const facts = selection == null ? EMPTY_DOSSIER : await gatherFacts(alertId, mmsi, now);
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
    if (isNew) [byId("panel-scroll").scrollTop, this.#isHandMoved] = [0, false];
    this.#write(dossier);
    this.#paint(dossier, isNew);
    this.#dossier = dossier;
  }

  #write(dossier) {
    const { alert, vessel, scores, problem, now } = dossier;
    const others = vessel?.alerts.filter((other) => other.id !== alert?.id) ?? [];
    const about = [problem, alert?.id, vessel, vessel?.position && words.age(vessel.position.time, now)];
    show(byId("panel-title"), about, () => title(dossier));
    show(byId("panel-alert"), [alert?.id, alert?.revision], () => alert && account(alert, dossier.events[0] ?? alert));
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
    this.#traffic.update({ selected: vessel?.mmsi });
    if (isNew && place) this.#traffic.reveal(place);
    if (!isNew && dossier.edition === this.#dossier?.edition && alert?.revision === this.#dossier?.alert?.revision) return;
    this.#pictures.splice(0).forEach((picture) => picture.layers.remove());
    if (!place) return;

    const [wide, close] = (this.#pictures = [new Picture(dossier, this.#traffic.map.getCenter().lng, false), new Picture(dossier, place.lon, true)]);
    wide.layers.addTo(this.#traffic.map);
    this.#inset.invalidateSize();
    if (!this.#isHandMoved) {
      const padding = [60, 30].map((pixels) => pixels * magnification());
      this.#inset.fitBounds(close.bounds.pad(0.08), { padding, maxZoom: vessel ? 16 : 12, animate: false });
    }
    close.layers.addTo(this.#inset);
    byId("legend").replaceChildren(...close.legend());
  }

  #actions(alert) {
    const { acknowledged, suppressed } = alert;
    const note = el("input", { placeholder: "Note (optional)", "aria-label": "Note", maxlength: 500 });
    const acknowledge = () => this.#operator.acknowledge(alert, note.value);
    note.onkeydown = (event) => void (event.key === "Enter" && acknowledge());
    const record = (text, action) => el("p", {}, text, action.note && `: ${action.note}`);
    const mayAct = this.#operator.mayAct;
    return [
      acknowledged && record(`✓ Acknowledged by ${acknowledged.by}, ${words.moment(acknowledged.at)}`, acknowledged),
      suppressed && record(`Suppressed by ${suppressed.by} until ${words.moment(suppressed.until)}`, suppressed),
      mayAct && !acknowledged && [el("button", { class: "primary", title: "Acknowledge (A)", onclick: acknowledge }, "Acknowledge"), note],
      mayAct && !suppressed && el("button", { title: "Suppress (S)", onclick: () => this.#operator.suppress(alert) }, "Suppress…"),
      mayAct && suppressed && el("button", { onclick: () => this.#operator.lift(suppressed) }, "Lift"),
    ];
  }
}

function title({ alert, vessel, problem, now }) {
  if (!vessel) return el("h2", {}, alert ? words.subject(alert) : problem);
  const { position } = vessel;
  const facts = [vessel.name && words.mmsi(vessel.mmsi), words.shipType(vessel.ship_type), position && words.motion(position)];
  facts.push(position ? `heard ${words.age(position.time, now)}` : "no position yet");
  return [el("h2", {}, words.vessel(vessel)), el("p", { class: "note" }, facts.filter(Boolean).join(" · "))];
}

const account = (alert, first) => [
  el("p", { class: "headline" }, badge(alert.severity), el("b", {}, words.kind(alert.kind))),
  el("p", { class: "summary" }, alert.summary),
  el(
    "p",
    { class: "note" },
    `Began ${words.moment(alert.started)} · raised ${words.clock(first.time)}`,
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

function particulars(vessel) {
  const { position } = vessel;
  const facts = terms([
    ["Position", position && words.position(position.lat, position.lon)],
    ["Last fix", position && words.moment(position.time)],
    ["Heading", position?.heading_deg == null ? null : words.bearing(position.heading_deg)],
    ["Size", vessel.length_m && `${vessel.length_m} m${vessel.beam_m ? ` × ${vessel.beam_m} m` : ""}`],
    ["Call sign", vessel.call_sign],
    ["IMO", vessel.imo],
    ["Destination", vessel.destination],
    ["Status", words.label(vessel.status)],
    ["Rejected fixes", vessel.outliers || null],
  ]);
  return [el("h3", {}, "Vessel"), facts];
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
