// The list of alerts, with its filters.

import { awaitsOperator, byUrgency, insists, isActive, isOpen, isSuppressed } from "./alert-book.js";
import { download } from "./api.js";
import { byId, el, show, toast } from "./dom.js";
import { History, chosenDays } from "./history.js";
import { link, linked, selectAlert } from "./link.js";
import { SEVERITIES, badge, symbol } from "./severity.js";
import * as words from "./words.js";

const MOST_ROWS = 200;

/** `query` asks the service for the same alerts as the view `holds`. */
const VIEWS = new Map([
  ["active", { title: "Active", holds: isActive, query: () => ({ active: true }) }],
  ["cleared", { title: "History", holds: () => false, query: () => ({ state: "cleared", verdict: linked("verdict"), ...chosenDays() }) }],
  ["suppressed", { title: "Suppressed", holds: (alert) => isOpen(alert) && isSuppressed(alert), query: () => ({ state: "open", suppressed: true }) }],
]);

const chosenView = () => (VIEWS.has(linked("list")) ? linked("list") : "active");
const chosenSeverities = () => SEVERITIES.filter((severity) => !linked("hide")?.split(",").includes(severity));
const chosenQuery = () => ({ ...VIEWS.get(chosenView()).query(), kind: linked("kind"), severity: chosenSeverities().join() });

export class AlertList {
  /** The vessels in alert, by MMSI, for what each is doing now. */
  vessels = new Map();
  #history = new History(() => this.draw());
  #ticked = new Set();
  #book;
  #operator;
  #rows = new Map();
  #listed = [];
  #buttons = {};

  constructor(book, operator) {
    this.#book = book;
    this.#operator = operator;
    for (const view of VIEWS.keys()) {
      byId("views").append((this.#buttons[view] = el("button", { onclick: () => link({ list: view === "active" ? null : view }) })));
    }
    for (const severity of SEVERITIES) {
      byId("severities").append((this.#buttons[severity] = el("button", { onclick: () => toggle(severity) })));
    }
    byId("kinds").onchange = (event) => link({ kind: event.target.value });
    for (const name of ["from", "until", "verdict"]) byId(`history-${name}`).onchange = (event) => link({ [name]: event.target.value });
    for (const format of ["csv", "geojson"]) byId(`export-${format}`).onclick = () => exportList(format);
    byId("show-older").onclick = () => this.#history.showMore();
    byId("acknowledge-several").onclick = () => this.acknowledgeSeveral();
  }

  draw() {
    const [view, now, history] = [VIEWS.get(chosenView()), this.#book.now, this.#history];
    const isHistory = chosenView() === "cleared";
    if (isHistory) history.follow(chosenQuery());
    const all = [...this.#book.alerts.values()];
    const inView = isHistory ? history.alerts : all.filter((alert) => view.holds(alert, now)).sort(byUrgency);
    const [severities, kind] = [chosenSeverities(), linked("kind")];
    const matching = inView.filter((alert) => severities.includes(alert.severity) && (!kind || alert.kind === kind));
    this.#listed = isHistory ? matching : matching.slice(0, MOST_ROWS);
    this.#drawFilters(all, isHistory ? [] : inView, now);
    this.#drawSuppressions();
    this.#drawRows(now);
    this.#drawSeveral();
    byId("show-older").hidden = !(isHistory && history.hasMore);
    const [filtered, unlisted] = [inView.length - matching.length, matching.length - this.#listed.length];
    byId("list-note").textContent = [
      isHistory && history.problem && `Cannot show the history: ${history.problem}.`,
      (isHistory ? history : this.#book).isLoaded && !inView.length && (isHistory ? "No past alert matches." : `No ${chosenView()} alerts.`),
      unlisted > 0 && `${unlisted} more: narrow the filters.`,
      filtered > 0 && `${filtered} hidden by the filters.`,
    ].filter(Boolean).join(" ");
  }

  /** Those ticked, or else all that are listed. */
  async acknowledgeSeveral() {
    const several = this.#several();
    if (several.length) await this.#operator.acknowledgeSeveral(several);
  }

  #several() {
    const waiting = this.#operator.mayAct && chosenView() === "active" ? this.#listed.filter(awaitsOperator) : [];
    const ticked = waiting.filter((alert) => this.#ticked.has(alert.id));
    this.#ticked = new Set(ticked.map((alert) => alert.id));
    return ticked.length ? ticked : waiting;
  }

  #drawSeveral() {
    const [count, button] = [this.#several().length, byId("acknowledge-several")];
    button.hidden = count < 2 && !this.#ticked.size;
    button.textContent = this.#ticked.size ? `Acknowledge ${count} ticked` : `Acknowledge all ${count}`;
  }

  /** Selects the next alert, or with -1 the previous. */
  step(direction) {
    const at = this.#listed.findIndex((alert) => alert.id === linked("alert"));
    const alert = this.#listed[at < 0 ? 0 : at + direction];
    if (!alert) return;
    selectAlert(alert);
    this.#rows.get(alert.id).firstChild.focus();
  }

  #drawFilters(all, inView, now) {
    const press = (name, title, isPressed, count, ...before) => {
      this.#buttons[name].setAttribute("aria-pressed", isPressed);
      show(this.#buttons[name], count, () => [before, ` ${title} ${count || ""}`]);
    };
    for (const [name, view] of VIEWS) {
      press(name, view.title, name === chosenView(), all.filter((alert) => view.holds(alert, now)).length);
    }
    for (const name of SEVERITIES) {
      press(name, words.label(name), chosenSeverities().includes(name), inView.filter((alert) => alert.severity === name).length, symbol(name));
    }
    byId("history-filters").hidden = chosenView() !== "cleared";
    for (const name of ["from", "until", "verdict"]) {
      if (document.activeElement !== byId(`history-${name}`)) byId(`history-${name}`).value = linked(name) ?? "";
    }
    const past = chosenView() === "cleared" ? [...words.MUTABLE_KINDS, "distress", ...this.#history.alerts.map((alert) => alert.kind)] : [];
    const kinds = [...new Set([...all.map((alert) => alert.kind), ...past, linked("kind")])].filter(Boolean).sort();
    show(byId("kinds"), kinds, () => [el("option", { value: "" }, "All kinds"), kinds.map((value) => el("option", { value }, words.kind(value)))]);
    byId("kinds").value = linked("kind") ?? "";
  }

  #drawSuppressions() {
    byId("suppressions").hidden = chosenView() !== "suppressed";
    show(byId("suppressions"), this.#book.suppressions, () =>
      this.#book.suppressions.map((each) =>
        el(
          "li",
          {},
          el(
            "div",
            {},
            el("b", {}, each.kind ? words.kind(each.kind) : "All alerts", each.mmsi ? ` for ${words.mmsi(each.mmsi)}` : ""),
            el("p", { class: "note" }, `By ${each.by} until ${words.moment(each.until)}`, each.note && `: ${each.note}`),
            each.notice && el("p", { class: "problem" }, each.notice),
          ),
          this.#operator.mayAct && el("button", { onclick: () => this.#operator.lift(each) }, "Lift"),
        ),
      ),
    );
  }

  /** Rows are kept and moved, not remade, so that the keyboard's focus stays on its alert. */
  #drawRows(now) {
    const [list, focused] = [byId("alert-list"), document.activeElement];
    const rows = new Map(this.#listed.map((alert) => [alert.id, this.#rows.get(alert.id) ?? this.#newRow(alert)]));
    for (const [id, row] of this.#rows) if (!rows.has(id)) row.remove();
    this.#rows = rows;
    this.#listed.forEach((alert, place) => {
      const row = rows.get(alert.id);
      if (list.children[place] !== row) list.insertBefore(row, list.children[place] ?? null);
      const [opener, acknowledger, tick] = row.children;
      row.className = `alert ${alert.severity} ${!isOpen(alert) ? "ended" : awaitsOperator(alert) ? "waiting" : ""} ${insists(alert) && chosenView() === "active" ? "insisting" : ""}`;
      opener.setAttribute("aria-current", alert.id === linked("alert"));
      acknowledger.hidden = !(this.#operator.mayAct && awaitsOperator(alert));
      [tick.hidden, tick.checked] = [acknowledger.hidden || chosenView() !== "active", this.#ticked.has(alert.id)];
      const vessel = isOpen(alert) && this.vessels.get(alert.mmsi);
      const [age, present] = [words.age(alert.time, now), vessel?.position && words.present(vessel, now)];
      show(opener, [alert.revision, alert.acknowledged, alert.escalated, alert.verdict, age, present], () => describe(alert, age, present));
    });
    if (list.contains(focused)) focused.focus({ preventScroll: true });
  }

  #newRow(alert) {
    const acknowledge = () => this.#operator.acknowledge(alert);
    const tick = ({ target }) => {
      this.#ticked[target.checked ? "add" : "delete"](alert.id);
      this.#drawSeveral();
    };
    return el(
      "li",
      {},
      el("button", { class: "open", onclick: () => selectAlert(alert) }),
      el("button", { class: "acknowledge", title: "Acknowledge", onclick: acknowledge }, "Ack"),
      el("input", { type: "checkbox", "aria-label": `Tick ${words.subject(alert)}`, onchange: tick }),
    );
  }
}

const describe = (alert, age, present) => [
  el(
    "span",
    { class: "headline" },
    badge(alert.severity),
    el("span", { class: "kind" }, words.kind(alert.kind)),
    el("span", { class: "note" }, isOpen(alert) ? age : "ended"),
  ),
  el("span", { class: "subject" }, words.subject(alert)),
  el("span", { class: "summary" }, isOpen(alert) && el("span", { class: "note" }, `${words.clock(alert.time)} `), alert.summary),
  present && el("span", { class: "note" }, present),
  !isOpen(alert) && el("span", { class: "note" }, `Began ${words.moment(alert.started)}, lasted ${words.duration((Date.parse(alert.time) - Date.parse(alert.started)) / 1000)}`, alert.verdict && ` · judged ${alert.verdict}`),
  alert.escalated && awaitsOperator(alert) && el("span", { class: "problem" }, "Escalated: nobody has acknowledged it"),
  alert.acknowledged && el("span", { class: "note" }, `✓ Acknowledged by ${alert.acknowledged.by}`),
];

function toggle(severity) {
  const shown = chosenSeverities();
  link({ hide: SEVERITIES.filter((each) => shown.includes(each) === (each === severity)).join() });
}

function exportList(format) {
  if (!chosenSeverities().length) return toast("Nothing to export: every severity is hidden.");
  download("alerts/export", { format, ...chosenQuery() }, `${chosenView()}-alerts.${format}`).catch((error) => toast(`Not exported: ${error.message}`));
}
