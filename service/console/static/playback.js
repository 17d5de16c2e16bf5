// Plays an alert back with the ships around it, on a map of its own.

import * as L from "../leaflet/leaflet-src.esm.js";
import { get } from "./api.js";
import { backgroundMap, near } from "./base-map.js";
import { byId, el, toast } from "./dom.js";
import { EMPTY_DOSSIER } from "./dossier.js";
import { Picture, pointsOf } from "./picture.js";
import { radians } from "./symbols.js";
import { VesselLayer } from "./vessel-layer.js";
import * as words from "./words.js";

const TIMES_REAL_SPEED = 60;
const GAP_MS = 10 * 60_000;
const LINGER_MS = 5 * 60_000;
const LEAST_VIEW_M = 4000;

export class Playback {
  #background;
  #map = null;
  #ships;
  #lines = L.layerGroup();
  #slider = byId("playback-time");
  #tracks = [];
  #events = [];
  #frame = null;
  /** The event in force at the time shown, and its picture. */
  #told = {};

  constructor(...background) {
    this.#background = background;
    this.#slider.oninput = () => this.#show();
    byId("play").onclick = () => (this.#frame ? this.#pause() : this.#play());
    byId("close-playback").onclick = () => this.close();
  }

  get isOpen() {
    return !byId("playback").hidden;
  }

  async open(alert) {
    const path = `alerts/${encodeURIComponent(alert.id)}`;
    try {
      const [{ features }, { items }] = await Promise.all([get(`${path}/replay`), get(`${path}/events`)]);
      const reported = features.filter(({ properties }) => properties.track === "reported");
      this.#tracks = reported.map((feature) => ({ ...feature.properties, points: pointsOf([feature], "reported").filter((point) => !point.isOutlier) })).filter(({ points }) => points.length);
      this.#events = items;
    } catch (error) {
      return toast(`Cannot play it back: ${error.message}`);
    }
    if (!this.#tracks.length) return toast("No track is kept for this alert.");
    this.#pause();
    byId("playback").hidden = false;
    byId("playback-title").textContent = `${words.kind(alert.kind)}: ${words.subject(alert)}`;
    this.#lay(this.#events.find((event) => event.severity === alert.severity) ?? alert);
    this.#slider.focus();
  }

  close() {
    this.#pause();
    byId("playback").hidden = true;
  }

  #lay(raised) {
    if (!this.#map) {
      this.#map = backgroundMap(byId("playback-map"), ...this.#background, {});
      this.#ships = new VesselLayer(this.#map);
      this.#lines.addTo(this.#map);
    }
    const own = this.#tracks.filter(({ role }) => role !== "neighbour").flatMap(({ points }) => points);
    const centre = raised.lat == null ? this.#tracks[0].points[0] : raised;
    const place = ({ lat, lon }) => [lat, near(lon, centre.lon)];
    const isAround = ({ time }) => Math.abs(time - Date.parse(raised.time)) < 2 * GAP_MS;
    this.#map.invalidateSize();
    this.#map.fitBounds(own.filter(isAround).reduce((bounds, point) => bounds.extend(place(point)), L.latLng(place(centre)).toBounds(LEAST_VIEW_M)).pad(0.1));
    this.#lines.clearLayers();
    for (const { points, role } of this.#tracks.toReversed()) {
      L.polyline(points.map(place), { className: `drawn ${role === "subject" ? "reported" : role}`, interactive: false }).addTo(this.#lines);
    }
    const [first, last] = [Math.min(...this.#tracks.map(({ points }) => points[0].time)), Math.max(...this.#tracks.map(({ points }) => points.at(-1).time))];
    Object.assign(this.#slider, { min: Math.floor(first / 1000), max: Math.ceil(last / 1000) }).value = Math.ceil(Date.parse(raised.time) / 1000);
    byId("playback-events").replaceChildren(...this.#events.map(({ time }) => el("option", { value: Math.ceil(Date.parse(time) / 1000) })));
    this.#show();
  }

  #show() {
    const now = 1000 * this.#slider.value;
    const vessels = this.#tracks.map((track) => ({ ...track, position: positionAt(track, now) })).filter(({ position }) => position);
    const event = this.#events.findLast(({ time }) => Date.parse(time) <= now);
    const alert = event?.state === "cleared" ? undefined : event;
    Object.assign(this.#ships, { vessels, now, alerts: alert ? [alert] : [] }).redraw();
    if (alert !== this.#told.alert) {
      this.#told.layers?.remove();
      this.#told = { alert, layers: alert && new Picture({ ...EMPTY_DOSSIER, alert }, this.#map.getCenter().lng, false).layers.addTo(this.#map) };
    }
    const subject = vessels.find(({ role }) => role === "subject");
    byId("playback-clock").textContent = `${words.iso(now).slice(0, 19).replace("T", " ")} UTC`;
    const said = !event ? "Before the alert" : event.state === "cleared" ? "After the alert" : `${words.clock(event.time)}: ${event.summary}`;
    const facts = [said, subject && words.motion(subject.position), `${vessels.length} ${vessels.length === 1 ? "vessel" : "vessels"}`];
    byId("playback-note").textContent = facts.filter(Boolean).join(" · ");
  }

  #play() {
    const slider = this.#slider;
    if (slider.value === slider.max) slider.value = slider.min;
    let [before, owed] = [performance.now(), 0];
    const advance = (moment) => {
      owed += (Math.max(0, moment - before) * TIMES_REAL_SPEED) / 1000;
      [slider.value, owed, before] = [+slider.value + Math.floor(owed), owed % 1, moment];
      this.#show();
      if (slider.value === slider.max) this.#pause();
      else this.#frame = requestAnimationFrame(advance);
    };
    this.#frame = requestAnimationFrame(advance);
    byId("play").textContent = "Pause";
  }

  #pause() {
    cancelAnimationFrame(this.#frame);
    this.#frame = null;
    byId("play").textContent = "Play";
  }
}

/** Between two reports, on the straight line. Through a silence, where it was last heard. */
function positionAt({ points, role }, time) {
  const at = points.findLastIndex((point) => point.time <= time);
  const [last, next] = [points[at], points[at + 1]];
  const isBetween = last && next && next.time - last.time <= GAP_MS;
  if (!last || (!isBetween && role === "neighbour" && time - last.time > LINGER_MS)) return null;
  const [from, to] = isBetween ? [last, next] : [points[at - 1] ?? last, last];
  const [northward, eastward] = [to.lat - from.lat, near(to.lon, from.lon) - from.lon];
  const [north, east] = [northward, eastward * Math.cos(radians(from.lat))].map((degrees) => (60 * degrees * 3600_000) / (to.time - from.time) || 0);
  const share = isBetween ? (time - from.time) / (to.time - from.time) : 1;
  const motion = { sog_kn: Math.hypot(east, north), cog_deg: (Math.atan2(east, north) * 180) / Math.PI };
  return { time: words.iso(isBetween ? time : last.time), lat: from.lat + share * northward, lon: from.lon + share * eastward, ...motion };
}
