// The alerts that the console knows: loaded whenever the stream opens, and then kept current by its events.

import { follow, get, getItems } from "./api.js";
import { SEVERITIES } from "./severity.js";

const MOST_OPEN = 5000;
const MOST_CLEARED = 300;
const REDRAW_MS = 100;

export const isOpen = (alert) => alert.state !== "cleared";
export const isSuppressed = (alert) => alert.suppressed != null;
export const awaitsOperator = (alert) => alert.severity !== "info" && !alert.acknowledged && !isSuppressed(alert);

/** The most pressing first. */
export const byUrgency = (a, b) =>
  isOpen(b) - isOpen(a) ||
  SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity) ||
  awaitsOperator(b) - awaitsOperator(a) ||
  byRecency(a, b);

export const byRecency = (a, b) => Date.parse(b.time) - Date.parse(a.time) || a.id.localeCompare(b.id);

/** Sends "change", and "arrival" with an alert that newly needs an operator. */
export class AlertBook extends EventTarget {
  alerts = new Map();
  suppressions = [];
  /** Why the stream is down, or null. */
  failure = null;
  isLoaded = false;
  #redraw = null;
  #expiry = null;

  follow() {
    return follow({
      opened: () => this.#load(),
      received: (name, event) => this.#receive(name, event),
      lost: (error) => {
        this.failure = error;
        this.#changed();
      },
    });
  }

  /** The open alerts that are not suppressed, the most pressing first. */
  get active() {
    return [...this.alerts.values()].filter((alert) => isOpen(alert) && !isSuppressed(alert)).sort(byUrgency);
  }

  put(alert) {
    const known = this.alerts.get(alert.id);
    if (known?.revision > alert.revision) return;
    this.alerts.set(alert.id, alert);
    this.#changed();
    if (isOpen(alert) && awaitsOperator(alert) && known?.severity !== alert.severity) {
      this.dispatchEvent(new CustomEvent("arrival", { detail: alert }));
    }
  }

  async #receive(name, event) {
    if (name === "alert") this.put(event);
    else if (event.action?.alert_id) this.put(await get(`alerts/${event.action.alert_id}`));
    else await this.#load();
  }

  async #load() {
    const [open, cleared, suppressions] = await Promise.all([
      getItems("alerts", { state: "open", limit: 1000 }, MOST_OPEN),
      get("alerts", { state: "cleared", limit: MOST_CLEARED }),
      get("suppressions"),
    ]);
    this.alerts = new Map([...open, ...cleared.items].map((alert) => [alert.id, alert]));
    this.suppressions = suppressions.items;
    this.failure = null;
    this.isLoaded = true;
    this.#changed();
    this.#reloadWhenASuppressionEnds();
  }

  #reloadWhenASuppressionEnds() {
    clearTimeout(this.#expiry);
    if (!this.suppressions.length) return;
    // The server decides, and its clock may differ from ours, so look at least once a minute.
    const wait = Math.min(60_000, Math.max(1000, Date.parse(this.suppressions[0].until) - Date.now()));
    this.#expiry = setTimeout(() => this.#load().catch(() => this.#reloadWhenASuppressionEnds()), wait);
  }

  #changed() {
    this.#redraw ??= setTimeout(() => {
      this.#redraw = null;
      const cleared = [...this.alerts.values()].filter((alert) => !isOpen(alert)).sort(byRecency);
      for (const alert of cleared.slice(MOST_CLEARED)) this.alerts.delete(alert.id);
      this.dispatchEvent(new Event("change"));
    }, REDRAW_MS);
  }
}
