// Gathers all that explains a selection: the alert and its events, and the vessel's status, tracks and scores.

import { isOpen } from "./alert-book.js";
import { get } from "./api.js";
import * as words from "./words.js";

const RECENT_MS = 3600_000;
const LEAD_IN_MS = 20 * 60_000;
const AFTERMATH_MS = 5 * 60_000;
const SILENT_MS = 5 * 60_000;

export const EMPTY_DOSSIER = { events: [], tracks: [], otherTracks: [], forecast: [] };

/** The words, which come quickly. */
export async function gatherFacts(alertId, linkedMmsi, now) {
  const alertPath = alertId && `alerts/${encodeURIComponent(alertId)}`;
  const [alert, events] = alertPath ? await Promise.all([get(alertPath), get(`${alertPath}/events`)]) : [];
  const mmsi = alert ? alert.mmsi : linkedMmsi;
  const vessel = mmsi == null ? null : await get(`vessels/${mmsi}`).catch((error) => unlessForgotten(error, alert));
  return { ...EMPTY_DOSSIER, alert, events: events?.items ?? [], vessel, now };
}

/** The tracks and scores. Those of the `previous` dossier are used again if they cannot have changed. */
export async function addDrawings(dossier, previous) {
  const { alert, vessel, now } = dossier;
  if (!vessel?.position) return dossier;
  const { mmsi } = vessel;
  const lastFix = Date.parse(vessel.position.time);
  const isPast = alert && !isOpen(alert);
  const start = alert ? Math.min(...[alert, ...dossier.events].map((event) => Date.parse(event.started))) - LEAD_IN_MS : lastFix - RECENT_MS;
  const period = { since: words.iso(start), until: isPast ? words.iso(Date.parse(alert.time) + AFTERMATH_MS) : null };
  const isSilent = !isPast && now - lastFix > SILENT_MS;
  const reach = isPast ? Math.min(Date.parse(period.until), lastFix) : [lastFix, isSilent && now];
  const edition = JSON.stringify([mmsi, alert?.id, alert?.revision, reach]);
  if (edition === previous?.edition) return { ...previous, alert, vessel, now };

  const [track, scores, otherTrack, forecast] = await Promise.all([
    get(`vessels/${mmsi}/track`, period),
    get(`vessels/${mmsi}/scores`, period),
    alert?.other_mmsi && get(`vessels/${alert.other_mmsi}/track`, period).catch((error) => unlessForgotten(error, alert)),
    isSilent && get(`vessels/${mmsi}/forecast`, { horizon_s: 60, steps: 1 }),
  ]);
  const drawings = { tracks: track.features, otherTracks: otherTrack?.features ?? [], forecast: forecast.items ?? [] };
  return { ...dossier, ...drawings, scores, edition };
}

/** An alert can outlast what is kept of its vessel. */
function unlessForgotten(error, alert) {
  if (error.status === 404 && alert) return null;
  throw error;
}
