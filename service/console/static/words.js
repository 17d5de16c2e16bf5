// Figures and names as a watch officer would say them: UTC, knots, nautical miles, degrees and minutes.

export const NAUTICAL_MILE_M = 1852;

const KINDS = {
  dark_deviation: "Deviation while dark",
  no_model_fits: "Traffic fits no model",
  grounding_risk: "Risk of grounding",
  allision_risk: "Risk of striking a structure",
  wrong_way: "Wrong way in a lane",
  cable_risk: "Risk to a cable",
  gnss_interference: "GNSS interference",
  aid_off_position: "Aid off position",
};
export const MUTABLE_KINDS = [
  "abrupt_manoeuvre", "route_deviation", "dark_deviation", "position_fault", "unusual_track", "drifting", "sudden_stop",
  "anchor_drag", "close_approach", "rendezvous", "loitering", "zone_entry", "speeding", "identity_conflict", "gone_dark",
  "aground", "grounding_risk", "allision_risk", "wrong_way", "cable_risk", "trailing_anchor",
];
// ITU-R M.1371, message 1.
const STATUSES = {
  0: "Under way using engine", 1: "At anchor", 2: "Not under command", 3: "Restricted in ability to manoeuvre",
  4: "Constrained by her draught", 5: "Moored", 6: "Aground", 7: "Engaged in fishing", 8: "Under way sailing",
  11: "Towing astern", 12: "Pushing ahead or towing alongside", 14: "Distress beacon active",
};
/** What a ship is coloured by. Red and amber are kept for alerts. */
export const SHIP_GROUPS = {
  cargo: ["Cargo"], tanker: ["Tanker"], passenger: ["Passenger", "High-speed craft"], fishing: ["Fishing"],
  service: ["Tug", "Towing", "Pilot", "Dredger", "Search and rescue", "Law enforcement", "Military"],
  leisure: ["Sailing", "Pleasure craft"], other: [],
};
const DETECTORS = {
  gp_evt: "Manoeuvre (GP)",
  route_ekf: "Route (EKF)",
  dark_gap: "Dark gap (OU)",
  fault_removal: "Position fault",
};
const SHIP_TYPES = [
  [30, 30, "Fishing"], [31, 32, "Towing"], [33, 33, "Dredger"], [35, 35, "Military"], [36, 36, "Sailing"],
  [37, 37, "Pleasure craft"], [40, 49, "High-speed craft"], [50, 50, "Pilot"], [51, 51, "Search and rescue"],
  [52, 52, "Tug"], [55, 55, "Law enforcement"], [60, 69, "Passenger"], [70, 79, "Cargo"], [80, 89, "Tanker"],
  [1, 255, "Other"],
];

export const label = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
export const kind = (name) => KINDS[name] ?? label(name);
export const detector = (name) => DETECTORS[name] ?? label(name);
export const shipType = (code) => SHIP_TYPES.find(([first, last]) => code >= first && code <= last)?.[2];
export const shipGroup = (code) => Object.keys(SHIP_GROUPS).find((group) => SHIP_GROUPS[group].includes(shipType(code))) ?? "other";
export const navigationalStatus = (code) => (code == null ? null : (STATUSES[code] ?? `Reserved code ${code}`));
export const station = ({ kind, aid_type, virtual, off_position }) =>
  [{ aid: aid_type ?? "Aid to navigation", aircraft: "Aircraft", net_buoy: "Net buoy" }[kind], virtual && "virtual", off_position && "off position"].filter(Boolean).join(", ");
export const mmsi = (number) => String(number).padStart(9, "0");
export const vessel = (known) => known.name ?? mmsi(known.mmsi);

export function subject(alert) {
  if (alert.mmsi == null) return alert.kind === "feed_silent" ? "Feed" : "Area traffic";
  return alert.other_mmsi == null ? vessel(alert) : `${vessel(alert)} and ${mmsi(alert.other_mmsi)}`;
}

export const iso = (time) => new Date(time).toISOString();
export const clock = (time) => iso(time).slice(11, 16);
export const moment = (time) => `${iso(time).slice(0, 10)} ${clock(time)} UTC`;

export function duration(seconds) {
  if (seconds < 90) return `${Math.max(0, Math.round(seconds))} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${+(seconds / 3600).toFixed(1)} h` : `${Math.round(seconds / 86_400)} days`;
}

/** `now` is the feed's clock, which ticks twice a minute. */
export function age(time, now) {
  const seconds = (now - new Date(time)) / 1000;
  return seconds >= 90 ? `${duration(seconds)} ago` : seconds >= 60 ? "1 min ago" : "just now";
}

export const distance = (metres) =>
  Math.abs(metres) < NAUTICAL_MILE_M / 2 ? `${Math.round(metres)} m` : `${(metres / NAUTICAL_MILE_M).toFixed(1)} nm`;

/** As a radar gives it. */
export const range = (metres) => `${(metres / NAUTICAL_MILE_M).toFixed(2)} nm${metres < NAUTICAL_MILE_M / 2 ? ` (${Math.round(metres)} m)` : ""}`;

export const bearing = (degrees) => `${String(((Math.round(degrees) % 360) + 360) % 360).padStart(3, "0")}°`;

export const motion = ({ sog_kn, cog_deg }) =>
  [sog_kn != null && `${sog_kn.toFixed(1)} kn`, cog_deg != null && sog_kn >= 0.5 && bearing(cog_deg)].filter(Boolean).join(" ");

/** What a vessel is doing, to stand beside a summary of what it did. */
export function present({ position }, now) {
  const when = age(position.time, now);
  return position.sog_kn == null ? null : `${when === "just now" ? "Now" : `Heard ${when}`}: ${position.sog_kn < 0.5 ? "stopped" : motion(position)}`;
}

export const figure = (value) => (Math.abs(value) >= 100 ? Math.round(value).toLocaleString("en") : String(+value.toPrecision(3)));

export function quantity(value, unit) {
  if (value == null) return "–";
  if (unit.startsWith("deg")) return `${figure(value)}°`;
  if (unit === "m") return distance(value);
  return unit === "s" ? duration(value) : `${figure(value)} ${unit}`;
}

export const position = (lat, lon) => `${angle(lat, 2, "NS")} ${angle(lon, 3, "EW")}`;

function angle(degrees, width, sides) {
  const hundredths = Math.round(Math.abs(degrees) * 6000);
  const minutes = ((hundredths % 6000) / 100).toFixed(2).padStart(5, "0");
  return `${String(Math.floor(hundredths / 6000)).padStart(width, "0")}°${minutes}′${sides[+(degrees < 0)]}`;
}
