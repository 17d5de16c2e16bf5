// The alerts that the console knows: loaded whenever the stream opens, and then kept current by its events.

import { follow, get, getItems } from "./api.js";
import { SEVERITIES } from "./severity.js";

const MOST_OPEN = 5000;
// A warning that ends before anyone has seen it stays in sight this long, by the feed's clock.
const MISSED_FOR_MS = 2 * 3600_000;
const REDRAW_MS = 100;

export const isOpen = (alert) => alert.state !== "cleared";
export const isSuppressed = (alert) => alert.suppressed != null;
export const awaitsOperator = (alert) => alert.severity !== "info" && !alert.acknowledged && !isSuppressed(alert);
export const insists = (alert) => awaitsOperator(alert) && (alert.severity === "alarm" || alert.escalated != null);
export const isActive = (alert, now) =>
  isOpen(alert) ? !isSuppressed(alert) : awaitsOperator(alert) && now - Date.parse(alert.time) <= MISSED_FOR_MS;

/** The most pressing first. */
export const byUrgency = (a, b) =>
  insists(b) - insists(a) ||
  isOpen(b) - isOpen(a) ||
  SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity) ||
  awaitsOperator(b) - awaitsOperator(a) ||
  byRecency(a, b);

const byRecency = (a, b) => Date.parse(b.time) - Date.parse(a.time) || a.id.localeCompare(b.id);

/** Sends "change", "zones" when those may have changed, and "arrival" with an alert that newly needs an operator. */
export class AlertBook extends EventTarget {
  alerts = new Map();
  suppressions = [];
  /** Why the stream is down, or null. */
  failure = null;
  isLoaded = false;
  /** The feed's clock. */
  now = 0;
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

  /** The Active list, the most pressing first. */
  get active() {
    return [...this.alerts.values()].filter((alert) => isActive(alert, this.now)).sort(byUrgency);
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
    const id = event.alert_id ?? event.action?.alert_id;
    if (name === "alert") this.put(event);
    else if (name === "zone") this.dispatchEvent(new Event("zones"));
    else if (!id) await this.#load();
    else if (!event.action || this.alerts.get(id)?.acknowledged?.id !== event.id) this.put(await get(`alerts/${id}`));
  }

  async #load() {
    const lately = new Date(Math.max(0, (Date.parse((await get("status")).event_time) || 0) - MISSED_FOR_MS)).toISOString();
    const [open, cleared, suppressions] = await Promise.all([
      getItems("alerts", { state: "open", limit: 1000 }, MOST_OPEN),
      getItems("alerts", { state: "cleared", severity: "warning,alarm", since: lately, limit: 1000 }, MOST_OPEN),
      get("suppressions"),
    ]);
    this.alerts = new Map([...open, ...cleared].map((alert) => [alert.id, alert]));
    this.suppressions = suppressions.items;
    this.failure = null;
    this.isLoaded = true;
    this.#changed();
    this.dispatchEvent(new Event("zones"));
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
      for (const alert of this.alerts.values()) {
        if (!isOpen(alert) && this.now - Date.parse(alert.time) > MISSED_FOR_MS) this.alerts.delete(alert.id);
      }
      this.dispatchEvent(new Event("change"));
    }, REDRAW_MS);
  }
}
