// Gathers all that explains a selection: the alert and its events, and the vessel's status, tracks and scores.

import { isOpen } from "./alert-book.js";
import { get } from "./api.js";
import * as words from "./words.js";

const RECENT_MS = 3600_000;
const LEAD_IN_MS = 20 * 60_000;
const AFTERMATH_MS = 15 * 60_000;
const SILENT_MS = 5 * 60_000;

export const EMPTY_DOSSIER = { events: [], tracks: [], otherTracks: [], forecast: [] };

/** The words, which come quickly. */
export async function gatherFacts(alertId, linkedMmsi, targetMmsi, now) {
  const alertPath = alertId && `alerts/${encodeURIComponent(alertId)}`;
  const [alert, events] = alertPath ? await Promise.all([get(alertPath), get(`${alertPath}/events`)]) : [];
  const mmsi = alert ? alert.mmsi : linkedMmsi;
  const isVessel = mmsi != null && alert?.kind !== "aid_off_position";
  const [vessel, target] = await Promise.all([
    isVessel ? get(`vessels/${mmsi}`).catch((error) => unlessForgotten(error, alert)) : null,
    targetMmsi == null ? null : get(`vessels/${targetMmsi}`).catch((error) => unlessForgotten(error, true)),
  ]);
  return { ...EMPTY_DOSSIER, alert, events: events?.items ?? [], vessel, target, now };
}

/** The tracks and scores. Those of the `previous` dossier are used again if they cannot have changed. */
export async function addDrawings(dossier, previous) {
  const { alert, vessel, target, now } = dossier;
  if (alert && !isOpen(alert) && alert.mmsi != null) return addReplay(dossier, previous);
  if (!vessel?.position) return dossier;
  const { mmsi } = vessel;
  const lastFix = Date.parse(vessel.position.time);
  const start = alert ? Math.min(...[alert, ...dossier.events].map((event) => Date.parse(event.started))) - LEAD_IN_MS : lastFix - RECENT_MS;
  const period = { since: words.iso(start) };
  const isSilent = now - lastFix > SILENT_MS;
  const edition = JSON.stringify([mmsi, alert?.id, alert?.revision, lastFix, isSilent && now]);
  if (edition === previous?.edition) return { ...previous, alert, vessel, target, now };

  const [track, scores, otherTrack, forecast] = await Promise.all([
    get(`vessels/${mmsi}/track`, period),
    get(`vessels/${mmsi}/scores`, period),
    alert?.other_mmsi && get(`vessels/${alert.other_mmsi}/track`, period).catch((error) => unlessForgotten(error, alert)),
    isSilent && get(`vessels/${mmsi}/forecast`, { horizon_s: 60, steps: 1 }),
  ]);
  const drawings = { tracks: track.features, otherTracks: otherTrack?.features ?? [], forecast: forecast.items ?? [] };
  return { ...dossier, ...drawings, scores, edition };
}

/** An alert that has ended is drawn from the tracks that are kept with it. */
async function addReplay(dossier, previous) {
  const { alert, vessel, target, now } = dossier;
  const edition = JSON.stringify([alert.id, alert.revision, Math.min(now, Date.parse(alert.time) + AFTERMATH_MS)]);
  if (edition === previous?.edition) return { ...previous, alert, vessel, target, now };
  const { features } = await get(`alerts/${encodeURIComponent(alert.id)}/replay`);
  const [tracks, otherTracks] = ["subject", "other"].map((role) => features.filter(({ properties }) => properties.role === role));
  return { ...dossier, tracks, otherTracks, scores: tracks[0]?.properties.score_history, edition };
}

/** An alert can outlast what is kept of its vessel. */
function unlessForgotten(error, alert) {
  if (error.status === 404 && alert) return null;
  throw error;
}
