// The alerts that have ended, asked of the service a page at a time.

import { getItems } from "./api.js";
import { linked } from "./link.js";

const PAGE = 100;
const FRESH_MS = 3000;

/** The days chosen in the address, as the API's parameters. They are days of UTC. */
export function chosenDays() {
  const day = (name, clock) => (/^\d{4}-\d\d-\d\d$/.test(linked(name)) ? `${linked(name)}T${clock}Z` : null);
  return { since: day("from", "00:00:00"), until: day("until", "23:59:59.999") };
}

export class History {
  alerts = [];
  hasMore = false;
  isLoaded = false;
  problem = null;
  #changed;
  #query = null;
  #most = PAGE;
  #askedAt = 0;

  constructor(changed) {
    this.#changed = changed;
  }

  /** Call it whenever the list is drawn. It asks again only if the query is new, or the answer old. */
  async follow(query) {
    const text = JSON.stringify(query);
    if (text !== this.#query) [this.#query, this.#most, this.alerts, this.isLoaded] = [text, PAGE, [], false];
    else if (Date.now() - this.#askedAt < FRESH_MS) return;
    const [askedAt, most] = [(this.#askedAt = Date.now()), this.#most];
    const answer = await getItems("alerts", { ...query, limit: Math.min(1000, most + 1) }, most + 1).catch((error) => error);
    if (text !== this.#query || (askedAt !== this.#askedAt && this.isLoaded)) return;
    this.problem = answer.message ?? null;
    if (!this.problem) [this.alerts, this.hasMore, this.isLoaded] = [answer.slice(0, most), answer.length > most, true];
    this.#changed();
  }

  showMore() {
    [this.#most, this.#askedAt] = [this.#most + PAGE, 0];
    this.#changed();
  }
}
