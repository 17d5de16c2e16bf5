// The feed's clock, and the banner that says when the picture cannot be trusted.

import { byId, el, show } from "./dom.js";
import * as words from "./words.js";

const REPLAY_LAG_MS = 10 * 60_000;

export function drawClock({ event_time, stale }, vesselsInView, isCapped) {
  const count = `${isCapped ? "The most suspicious " : ""}${vesselsInView.toLocaleString("en")} ${vesselsInView === 1 ? "vessel" : "vessels"} here`;
  const lag = Date.now() - Date.parse(event_time);
  const isPast = !stale && lag > REPLAY_LAG_MS;
  show(byId("clock"), [count, event_time, isPast], () => [
    count,
    event_time && [` · ${isPast ? "Not live: " : ""}${words.iso(event_time).slice(0, 10)}`, el("b", {}, words.clock(event_time)), "UTC"],
  ]);
}

/** `failure` is why the service cannot be reached, if it cannot. Gives whether ships are going unwatched. */
export function drawBanner(status, failure, lastContact) {
  const reasons = (failure ? failure.reasons : status?.blind) ?? [];
  const text = reasons.length ? `${reasons.map((reason) => reason[0].toUpperCase() + reason.slice(1)).join(". ")}.` : warning(status, failure, lastContact);
  const isBlind = reasons.length > 0;
  Object.assign(byId("banner"), { hidden: !text, className: isBlind ? "blind" : "" });
  show(byId("banner"), [text, isBlind], () => [isBlind && el("b", {}, "SHIPS ARE NOT BEING WATCHED"), text]);
  return isBlind;
}

/** A service that has lost Redis still says so at /readyz. */
export async function explained(failure) {
  if (failure.status !== 503) return failure;
  const health = await fetch("readyz", { signal: AbortSignal.timeout(3000) }).then((response) => response.json()).catch(() => ({}));
  return Object.assign(failure, { reasons: health.reasons?.length ? health.reasons : [failure.message] });
}

function warning(status, failure, lastContact) {
  if (failure) {
    const since = lastContact ? ` The picture is from ${words.clock(lastContact)} UTC.` : "";
    if (failure.status === 401) return `The token is no longer accepted.${since} Reload the page to give another.`;
    return `Connection to the service lost${failure.status ? `: ${failure.message}` : ""}.${since} Trying again.`;
  }
  if (!status) return null;
  if (status.not_ready.length) return `The service is not ready: ${status.not_ready.join("; ")}.`;
  if (status.silent_s == null) return "No position has been received yet.";
  return status.stale ? `The feed is stale: no position for ${words.duration(status.silent_s)}.` : null;
}
