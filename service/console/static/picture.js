// Draws a dossier: where the vessel said it was, where it was expected, and where it most likely was.

import * as L from "../leaflet/leaflet-src.esm.js";
import { near } from "./base-map.js";
import { el, svg } from "./dom.js";
import { magnification } from "./theme.js";
import * as words from "./words.js";

const METRES_PER_DEGREE = 111_195;
const GAP_MS = 10 * 60_000;
const CORRECTED_FROM_M = 20;
const MOST_DISCS = 60;

const LEGEND = {
  reported: "Reported",
  silent: "Silent",
  corrected: "Corrected, with 95% band",
  expected: "Expected",
  ellipse: "Where it should have been",
  forecast: "Forecast, 95%",
  area: "Where ships were affected",
  danger: "Forecast into danger",
  second: "Second ship on this MMSI",
  other: "Other vessel",
  outlier: "Rejected fix",
};

export class Picture {
  layers = L.featureGroup();
  /** What the eye should be drawn to. It leaves out wild fixes, which may be anywhere. */
  bounds = L.latLngBounds([]);
  #styles = new Set();
  #meridian;
  #hasCaptions;

  constructor({ alert, events, tracks, otherTracks, forecast, vessel }, meridian, hasCaptions) {
    this.#meridian = meridian;
    this.#hasCaptions = hasCaptions;
    const [reported, corrected, second] = ["reported", "corrected", "second"].map((name) => pointsOf(tracks, name));
    this.#corrected(corrected, reported);
    this.#track(pointsOf(otherTracks, "reported"), "other");
    this.#track(second, "second");
    this.#track(reported, "reported");
    // A long track would dwarf what the alert is about.
    const expectations = (alert?.evidence ?? []).filter(({ details }) => details.expected_lat != null);
    const dangers = (alert?.evidence ?? []).filter(({ details }) => details.forecast || details.hazard_lat != null);
    if (expectations.length || dangers.length) this.bounds = L.latLngBounds([]);
    for (const evidence of expectations) this.#expectation(evidence, eventOf(evidence, events) ?? alert);
    for (const evidence of dangers) this.#danger(evidence, eventOf(evidence, events) ?? alert);
    const area = alert?.lat != null && alert.evidence.find(({ details }) => details.radius_m > 0)?.details.radius_m;
    if (area) this.#ellipse(alert, { semi_major_m: area, semi_minor_m: area, orientation_deg: 0 }, "area");
    if (forecast.length) {
      this.#line([vessel.position, forecast[0]], "forecast");
      this.#ellipse(forecast[0], forecast[0], "forecast");
    }
    const raised = events[0] ?? alert;
    if (raised?.lat != null && !expectations.length) this.#spot(raised, "miss", `Raised ${words.clock(raised.time)}`, dangers[0]?.details.hazard_lat > raised.lat ? "bottom" : "top");
    if (!this.bounds.isValid() && vessel?.position) this.#spot(vessel.position, "reported");
  }

  legend() {
    const sample = (style) =>
      style === "ellipse" || style === "outlier"
        ? svg("ellipse", { class: `drawn ${style}`, cx: 12, cy: 6, rx: style === "outlier" ? 3 : 11, ry: style === "outlier" ? 3 : 5 })
        : svg("path", { class: `drawn ${style}`, d: "M1 6h22", "stroke-linecap": "round" });
    return Object.entries(LEGEND)
      .filter(([style]) => this.#styles.has(style))
      .map(([style, text]) => el("span", {}, svg("svg", { viewBox: "0 0 24 12" }, sample(style)), text));
  }

  #track(points, style) {
    const sound = points.filter((point) => !point.isOutlier);
    let start = 0;
    sound.forEach((point, at) => {
      const next = sound[at + 1];
      if (next && next.time - point.time <= GAP_MS) return;
      this.#line(sound.slice(start, (start = at + 1)), style);
      if (next) this.#line([point, next], "silent");
    });
    for (const point of points.filter((each) => each.isOutlier).slice(-MOST_DISCS)) {
      this.#add(L.circleMarker(this.#at(point), { radius: 3, ...look("outlier") }), "outlier");
    }
    if (this.#hasCaptions && sound.length) this.#arrowhead(sound, style);
  }

  #arrowhead(points, style) {
    const last = points.at(-1);
    const before = points.findLast((point) => this.#at(point).distanceTo(this.#at(last)) > 30);
    if (!before) return this.#spot(last, style);
    const [from, to] = [before, last].map((point) => L.CRS.EPSG3857.project(this.#at(point)));
    const turn = (Math.atan2(to.x - from.x, to.y - from.y) * 180) / Math.PI;
    const hull = svg("path", { class: `drawn spot ${style}`, d: "M0-9 5 6 0 3.5-5 6z", transform: `rotate(${turn})`, "stroke-linejoin": "round" });
    const size = 22 * magnification();
    const icon = L.divIcon({ html: svg("svg", { viewBox: "-11 -11 22 22" }, hull), className: "", iconSize: [size, size] });
    L.marker(this.#at(last), { icon, interactive: false, keyboard: false }).addTo(this.layers);
  }

  /** Only the stretch where it differs from the reported track. */
  #corrected(points, reported) {
    const differs = points.map((point, at) => !reported[at].isOutlier && this.#at(point).distanceTo(this.#at(reported[at])) > CORRECTED_FROM_M);
    if (!differs.includes(true)) return;
    const stretch = points.slice(Math.max(0, differs.indexOf(true) - 1), differs.lastIndexOf(true) + 2);
    const stride = Math.ceil(stretch.length / MOST_DISCS);
    for (const point of stretch.filter((each, at) => at % stride === 0 && each.radius)) {
      this.#add(L.circle(this.#at(point), { radius: point.radius, ...look("band") }), "band");
    }
    this.#line(stretch, "corrected");
  }

  #expectation({ details }, observed) {
    const [expected, last, left] = ["expected", "last", "left"].map((name) => ({ lat: details[`${name}_lat`], lon: details[`${name}_lon`] }));
    const origin = [last, left].find((point) => point.lat != null);
    const isDark = details.semi_major_m != null;
    if (isDark) this.#ellipse(expected, details, "ellipse");
    if (origin) this.#line([origin, expected], "expected");
    if (origin && isDark) this.#spot(origin, "reported", "Last heard");
    this.#line([expected, observed], "miss");
    const isSouth = observed.lat < expected.lat;
    this.#spot(expected, "expected", "Expected", isSouth ? "top" : "bottom");
    const miss = words.distance(this.#at(expected).distanceTo(this.#at(observed)));
    this.#spot(observed, "miss", `${isDark ? "Reappeared" : "Seen"} ${words.clock(observed.time)}, ${miss} off`, isSouth ? "bottom" : "top");
  }

  #danger({ details }, event) {
    const path = (details.forecast || "").split(" ").filter(Boolean).map((pair) => pair.split(",").map(Number));
    if (path.length > 1) this.#line(path.map(([lat, lon]) => ({ lat, lon })), "danger");
    if (details.hazard_lat == null) return;
    const due = details.minutes > 0 ? `, due ${words.clock(Date.parse(event.time) + 60_000 * details.minutes)}` : "";
    this.#spot({ lat: details.hazard_lat, lon: details.hazard_lon }, "hazard", `Danger${due}`, details.hazard_lat < event.lat ? "bottom" : "top");
  }

  #ellipse(centre, { semi_major_m, semi_minor_m, orientation_deg }, style) {
    const axis = (orientation_deg * Math.PI) / 180;
    const rim = Array.from({ length: 64 }, (_, step) => {
      const [along, across] = [semi_major_m * Math.cos((step * Math.PI) / 32), semi_minor_m * Math.sin((step * Math.PI) / 32)];
      const [east, north] = [along * Math.sin(axis) + across * Math.cos(axis), along * Math.cos(axis) - across * Math.sin(axis)];
      const narrowing = Math.cos((centre.lat * Math.PI) / 180);
      return this.#at({ lat: centre.lat + north / METRES_PER_DEGREE, lon: centre.lon + east / METRES_PER_DEGREE / narrowing });
    });
    this.bounds.extend(this.#add(L.polygon(rim, { ...look(style), smoothFactor: 0 }), style).getBounds());
  }

  #line(points, style) {
    this.bounds.extend(this.#add(L.polyline(points.map((point) => this.#at(point)), look(style)), style).getBounds());
  }

  #spot(point, style, caption, direction = "top") {
    const marker = this.#add(L.circleMarker(this.#at(point), { radius: 3.5 * magnification(), ...look(`spot ${style}`) }), style);
    this.bounds.extend(marker.getLatLng());
    if (!caption || !this.#hasCaptions) return;
    marker.bindTooltip(el("span", {}, caption), { permanent: true, className: "caption", direction });
  }

  #add(layer, style) {
    this.#styles.add(style);
    return layer.addTo(this.layers);
  }

  #at({ lat, lon }) {
    return L.latLng(lat, near(lon, this.#meridian));
  }
}

const look = (style) => ({ className: `drawn ${style}`, interactive: false });

/** The event that brought this evidence, which says where the vessel was then. */
const eventOf = (evidence, events) => events.find((event) => event.evidence.some((each) => JSON.stringify(each) === JSON.stringify(evidence)));

export function pointsOf(features, name) {
  const feature = features.find(({ properties }) => properties.track === name);
  if (!feature) return [];
  const { geometry, properties } = feature;
  const outliers = new Set(properties.outliers);
  return (geometry.type === "MultiLineString" ? geometry.coordinates.flat() : geometry.coordinates).map(([lon, lat], at) => ({
    lat,
    lon,
    time: Date.parse(properties.times[at]),
    radius: properties.radius_95_m?.[at],
    isOutlier: outliers.has(at),
  }));
}
