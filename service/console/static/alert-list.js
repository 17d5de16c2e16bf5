// The list of alerts, with its filters.

import { awaitsOperator, byRecency, byUrgency, isOpen, isSuppressed } from "./alert-book.js";
import { request } from "./api.js";
import { byId, el, show, toast } from "./dom.js";
import { link, linked, selectAlert } from "./link.js";
import { SEVERITIES, badge, symbol } from "./severity.js";
import * as words from "./words.js";

const MOST_ROWS = 200;
// A warning that ends before anyone has seen it stays in sight this long, by the feed's clock.
const UNSEEN_LINGER_MS = 2 * 3600_000;

const isMissed = (alert, now) => awaitsOperator(alert) && now - Date.parse(alert.time) < UNSEEN_LINGER_MS;
const VIEWS = new Map([
  ["active", { holds: (alert, now) => (isOpen(alert) ? !isSuppressed(alert) : isMissed(alert, now)), order: byUrgency }],
  ["cleared", { holds: (alert) => !isOpen(alert), order: byRecency }],
  ["suppressed", { holds: (alert) => isOpen(alert) && isSuppressed(alert), order: byUrgency }],
]);

const chosenView = () => (VIEWS.has(linked("list")) ? linked("list") : "active");
const chosenSeverities = () => SEVERITIES.filter((severity) => !linked("hide")?.split(",").includes(severity));

export class AlertList {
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
    for (const format of ["csv", "geojson"]) byId(`export-${format}`).onclick = () => download(format);
  }

  draw(now) {
    const view = VIEWS.get(chosenView());
    const all = [...this.#book.alerts.values()];
    const inView = all.filter((alert) => view.holds(alert, now));
    const [severities, kind] = [chosenSeverities(), linked("kind")];
    const matching = inView.filter((alert) => severities.includes(alert.severity) && (!kind || alert.kind === kind));
    this.#listed = matching.sort(view.order).slice(0, MOST_ROWS);
    this.#drawFilters(all, inView, now);
    this.#drawSuppressions();
    this.#drawRows(now);
    const [filtered, unlisted] = [inView.length - matching.length, matching.length - this.#listed.length];
    byId("list-note").textContent = [
      this.#book.isLoaded && !inView.length && `No ${chosenView()} alerts.`,
      unlisted > 0 && `${unlisted} more: narrow the filters.`,
      filtered > 0 && `${filtered} hidden by the filters.`,
    ].filter(Boolean).join(" ");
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
    const press = (name, isPressed, count, ...before) => {
      this.#buttons[name].setAttribute("aria-pressed", isPressed);
      show(this.#buttons[name], count, () => [before, ` ${words.label(name)} ${count || ""}`]);
    };
    for (const [name, view] of VIEWS) {
      press(name, name === chosenView(), name === "cleared" ? 0 : all.filter((alert) => view.holds(alert, now)).length);
    }
    for (const name of SEVERITIES) {
      press(name, chosenSeverities().includes(name), inView.filter((alert) => alert.severity === name).length, symbol(name));
    }
    const kinds = [...new Set([...all.map((alert) => alert.kind), linked("kind")])].filter(Boolean).sort();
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
      const [opener, acknowledger] = row.children;
      row.className = `alert ${alert.severity} ${!isOpen(alert) ? "ended" : awaitsOperator(alert) ? "waiting" : ""}`;
      opener.setAttribute("aria-current", alert.id === linked("alert"));
      acknowledger.hidden = !(this.#operator.mayAct && awaitsOperator(alert));
      const age = words.age(alert.time, now);
      show(opener, [alert.revision, alert.acknowledged, age], () => describe(alert, age));
    });
    if (list.contains(focused)) focused.focus({ preventScroll: true });
  }

  #newRow(alert) {
    const acknowledge = () => this.#operator.acknowledge(alert);
    return el(
      "li",
      {},
      el("button", { class: "open", onclick: () => selectAlert(alert) }),
      el("button", { class: "acknowledge", title: "Acknowledge", onclick: acknowledge }, "Ack"),
    );
  }
}

const describe = (alert, age) => [
  el(
    "span",
    { class: "headline" },
    badge(alert.severity),
    el("span", { class: "kind" }, words.kind(alert.kind)),
    el("span", { class: "note" }, isOpen(alert) ? age : `ended ${words.clock(alert.time)}`),
  ),
  el("span", { class: "subject" }, words.subject(alert)),
  el("span", { class: "summary" }, alert.summary),
  alert.acknowledged && el("span", { class: "note" }, `✓ Acknowledged by ${alert.acknowledged.by}`),
];

function toggle(severity) {
  const shown = chosenSeverities();
  link({ hide: SEVERITIES.filter((each) => shown.includes(each) === (each === severity)).join() });
}

async function download(format) {
  const state = chosenView() === "cleared" ? "cleared" : "open";
  const query = { format, state, kind: linked("kind"), severity: chosenSeverities().join() };
  try {
    const href = URL.createObjectURL(await (await request("alerts/export", { query, signal: null })).blob());
    el("a", { href, download: `${state}-alerts.${format}` }).click();
    URL.revokeObjectURL(href);
  } catch (error) {
    toast(`Not exported: ${error.message}`);
  }
}
