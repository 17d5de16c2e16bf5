// The panel's account of a vessel: what she broadcasts, and how she lies from another.

import { approach } from "./approach.js";
import { el, terms } from "./dom.js";
import { link } from "./link.js";
import * as words from "./words.js";

const DETECTION = { alert: "In alert", normal: "Nothing unusual", insufficient_data: "Too little heard to judge" };

export function particulars(vessel) {
  const { position, turn_deg_min: turn } = vessel;
  const facts = terms([
    ["Status", words.navigationalStatus(vessel.navigational_status) ?? "Not stated"],
    ["Draught", `${vessel.draught_m.toFixed(1)} m${vessel.draught_estimated ? ", estimated at the least: none is stated" : ""}`],
    ["Size", vessel.length_m && `${vessel.length_m} m${vessel.beam_m ? ` × ${vessel.beam_m} m` : ""}`],
    ["Position", position && words.position(position.lat, position.lon)],
    ["Last fix", position && words.moment(position.time)],
    ["Heading", position?.heading_deg == null ? null : words.bearing(position.heading_deg)],
    ["Rate of turn", turn == null ? null : Math.abs(turn) < 0.5 ? "Steady" : `${Math.round(Math.abs(turn))}°/min to ${turn > 0 ? "starboard" : "port"}`],
    ["Antenna", vessel.to_bow_m == null ? null : `${vessel.to_bow_m} m from the bow, ${vessel.to_port_m} m from the port side`],
    ["Call sign", vessel.call_sign],
    ["IMO", vessel.imo],
    ["Destination", vessel.destination],
    ["Detectors", DETECTION[vessel.status]],
    ["Rejected fixes", vessel.outliers || null],
  ]);
  return [el("h3", {}, "Vessel"), facts];
}

/** `target` is the second vessel, once one is chosen. */
export function measurement(vessel, target) {
  const heading = el("h3", {}, target ? `To ${words.vessel(target)} ` : "Measure ", el("button", { class: "link", onclick: () => link({ to: null }) }, "Clear"));
  if (!target) return [heading, el("p", {}, "Choose the other vessel: on the map, in the list or by searching.")];
  if (!vessel.position || !target.position) return [heading, el("p", {}, "One of the two has no position.")];
  const { range, bearing, closest } = approach(vessel.position, target.position);
  const nearest = !closest ? "Not known: a course, a speed or a recent position is missing"
    : closest.seconds > 0 ? `${words.range(closest.range)} at ${words.clock(closest.time)} UTC, in ${words.duration(closest.seconds)}`
    : "Now: they are not closing";
  return [heading, terms([["Range", words.range(range)], ["Bearing", `${words.bearing(bearing)} true`], ["Closest approach", nearest]])];
}
