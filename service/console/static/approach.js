// Range, bearing and closest approach between two ships that hold their course and speed.

import { near } from "./base-map.js";
import { radians } from "./symbols.js";
import { NAUTICAL_MILE_M } from "./words.js";

const METRES_PER_DEGREE = 111_195;
const RECKONED_FOR_S = 600; // an older position is no guide to where a ship is

/** Between two positions, at the time of the later. `closest` is null if either's motion is unknown or stale. */
export function approach(own, other) {
  const [ownVelocity, otherVelocity] = [own, other].map(velocityOf);
  const later = Math.max(Date.parse(own.time), Date.parse(other.time));
  const [ownAge, otherAge] = [own, other].map(({ time }) => (later - Date.parse(time)) / 1000);
  const isKnown = ownVelocity && otherVelocity && ownAge + otherAge <= RECKONED_FOR_S;
  const apart = [(near(other.lon, own.lon) - own.lon) * Math.cos(radians((own.lat + other.lat) / 2)), other.lat - own.lat];
  const [east, north] = apart.map((degrees, axis) => degrees * METRES_PER_DEGREE + (isKnown ? otherVelocity[axis] * otherAge - ownVelocity[axis] * ownAge : 0));
  const now = { range: Math.hypot(east, north), bearing: (Math.atan2(east, north) * 180) / Math.PI };
  if (!isKnown) return { ...now, closest: null };
  const [eastward, northward] = otherVelocity.map((speed, axis) => speed - ownVelocity[axis]);
  const seconds = Math.max(0, -(east * eastward + north * northward) / (eastward ** 2 + northward ** 2) || 0);
  return { ...now, closest: { seconds, time: later + 1000 * seconds, range: Math.hypot(east + eastward * seconds, north + northward * seconds) } };
}

function velocityOf({ sog_kn, cog_deg }) {
  if (sog_kn == null || (cog_deg == null && sog_kn >= 0.5)) return null;
  const speed = cog_deg == null ? 0 : (sog_kn * NAUTICAL_MILE_M) / 3600;
  return [speed * Math.sin(radians(cog_deg)), speed * Math.cos(radians(cog_deg))];
}
