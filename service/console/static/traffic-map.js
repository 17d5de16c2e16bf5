// The main map: live vessels over the chart, the learned lanes, the zones and the overlays.

import * as L from "../leaflet/leaflet-src.esm.js";
import { get, getItems } from "./api.js";
import { baseMap, boxOf, near, overlayLayer, themedLayer } from "./base-map.js";
import { byId, debounced, el } from "./dom.js";
import { CHOOSING, chooseVessel, link, linked, selectAlert } from "./link.js";
import { colour, magnification } from "./theme.js";
import { VesselLayer } from "./vessel-layer.js";
import * as words from "./words.js";
import { ZoneEditor } from "./zone-editor.js";
import { zoneLayer } from "./zones.js";

const SHOWN_FOR_MS = 3600_000; // a silent vessel leaves the map after this long
export const MOST_VESSELS = 10_000;
const STATIONS_MS = 10_000;
const MOST_STATIONS = 5000;
const RELEARN_MS = 60_000;
const FRAMING_MS = 30_000;
const LANE_SHADES = 4;

export class TrafficMap {
  /** Until someone chooses a view, or the traffic has had time to appear, the map keeps all of it in sight. */
  #framingEnds = Infinity;
  #latestRequest = 0;
  #stationsDue = 0;

  constructor(setup, overlays, operator) {
    const map = (this.map = baseMap(byId("map"), setup, { worldCopyJump: true }));
    this.ships = new VesselLayer(map);
    this.zoneEditor = new ZoneEditor(map, operator);
    this.#offer("Land", map.backdrop.layer("land"), !setup.tile_url);
    if (setup.has_chart) this.#offer("Chart", map.backdrop.layer("chart"), true);
    this.#offer("Learned lanes", this.#learnedLayer("lanes", "lane"), true);
    this.#offer("Route field", this.#learnedLayer("field", "field"), false);
    this.#offer("Zones", zoneLayer(map, (zone) => this.zoneEditor.edit(zone)), true);
    overlays.forEach((overlay, number) => this.#offer(setup.overlays[number], overlayLayer(overlay), true));
    const key = (group) => el("span", { class: `key ${group}` }, group === "service" ? "Tug, service" : words.label(group));
    byId("layers").append(el("p", { id: "key" }, Object.keys(words.SHIP_GROUPS).map(key)));
    this.#followPointer();
    this.#restoreView();
    this.#keepInSight(setup.bbox);
    addEventListener("hashchange", () => this.#restoreView());
    map.on("moveend", debounced(() => {
      const { lat, lng } = map.getCenter().wrap();
      if (this.#framingEnds < Infinity) link({ map: `${lat.toFixed(4)},${lng.toFixed(4)},${map.getZoom()}` }, { quietly: true });
      this.#stationsDue = 0;
      this.refresh(this.ships.now).catch(() => {}); // the next poll reports a failure
    }));
    byId("show-all").onclick = () => this.showAll();
    for (const gesture of ["pointerdown", "wheel", "keydown"]) {
      map.getContainer().addEventListener(gesture, () => (this.#framingEnds = 0), { capture: true, passive: true });
    }
  }

  async refresh(now) {
    if (Date.now() < this.#framingEnds) this.#keepInSight((await get("map")).bbox);
    const ticket = ++this.#latestRequest;
    const since = now ? words.iso(now - SHOWN_FOR_MS) : null;
    const query = { bbox: boxOf(this.map, 0.2), since, sort: "score", limit: MOST_VESSELS };
    const vessels = await getItems("vessels", query, MOST_VESSELS);
    if (ticket === this.#latestRequest) this.update({ vessels, now });
    if (Date.now() < this.#stationsDue) return;
    this.#stationsDue = Date.now() + STATIONS_MS;
    this.update({ stations: (await get("stations", { bbox: query.bbox, limit: MOST_STATIONS })).items });
  }

  update(changes) {
    Object.assign(this.ships, changes).redraw();
  }

  async showAll() {
    const { bbox } = await get("map").catch(() => ({}));
    if (bbox) this.#frame(bbox);
  }

  /** Moves the map only if the position is out of sight. */
  reveal({ lat, lon }) {
    this.#framingEnds = 0;
    const position = [lat, near(lon, this.map.getCenter().lng)];
    this.map.invalidateSize();
    if (!this.map.getBounds().pad(-0.08).contains(position)) this.map.setView(position, Math.max(this.map.getZoom(), 10));
  }

  #keepInSight(box) {
    if (!box || Date.now() >= this.#framingEnds) return;
    if (this.#framingEnds === Infinity || !this.map.getBounds().contains(boundsOf(box))) this.#frame(box);
    this.#framingEnds = Math.min(this.#framingEnds, Date.now() + FRAMING_MS);
  }

  #frame(box) {
    this.map.fitBounds(boundsOf(box).pad(0.12), { maxZoom: 13, animate: false });
  }

  #restoreView() {
    const view = (linked("map") ?? "").split(",").map(parseFloat);
    if (view.length !== 3 || !view.every(Number.isFinite)) return;
    this.#framingEnds = 0;
    this.map.setView(view.slice(0, 2), view[2], { animate: false });
  }

  #offer(title, layer, isShown) {
    const box = el("input", { type: "checkbox", onchange: () => (box.checked ? layer.addTo(this.map) : layer.remove()) });
    byId("layers").append(el("label", {}, box, title));
    if ((box.checked = isShown)) layer.addTo(this.map);
  }

  /** Thousands of strokes, joined into a few shapes by how much traffic they carry. */
  #learnedLayer(route, tone) {
    const style = ({ properties: { shade } }) => ({
      color: colour(tone),
      opacity: 0.22 + 0.13 * shade,
      weight: (1.1 + 0.35 * shade) * magnification(),
    });
    const layer = themedLayer(null, style, { interactive: false, renderer: L.canvas({ pane: "lanes" }) });
    const load = async () => {
      if (!this.map.hasLayer(layer)) return;
      const strokes = await get(`areas/${route}`, { bbox: boxOf(this.map, 0.1) }).catch(() => null);
      if (!strokes) return;
      const shades = Array.from({ length: LANE_SHADES }, () => []);
      const middle = this.map.getCenter().lng;
      for (const { geometry, properties } of strokes.features) {
        const shade = Math.max(0, Math.min(LANE_SHADES - 1, Math.floor(Math.log(properties.passages) / Math.log(4))));
        shades[shade].push(geometry.coordinates.map(([lon, lat]) => [near(lon, middle), lat]));
      }
      const features = shades.map((coordinates, shade) => ({ type: "Feature", properties: { shade }, geometry: { type: "MultiLineString", coordinates } }));
      layer.clearLayers().addData(features.filter((feature) => feature.geometry.coordinates.length));
    };
    const loadSoon = debounced(load);
    layer.on("add", loadSoon);
    this.map.on("moveend", loadSoon);
    setInterval(load, RELEARN_MS);
    return layer;
  }

  #followPointer() {
    const tip = L.tooltip({ direction: "top", offset: [0, -16] });
    this.map.on("mousemove", ({ containerPoint, latlng }) => {
      const features = this.map.backdrop.featuresAt(latlng);
      const isUncharted = features?.every(({ layer }) => layer !== "depth" && layer !== "land"); // it looks like deep water
      const charted = [isUncharted && "no depth charted", ...(features ?? []).map(describeCharted)];
      byId("pointer").textContent = [words.position(latlng.lat, latlng.wrap().lng), ...new Set(charted)].filter(Boolean).join(" · ");
      const target = this.ships.targetAt(containerPoint);
      this.map.getContainer().classList.toggle("over-vessel", target != null);
      if (!target) return tip.remove();
      const { vessel, alert, station } = target;
      const facts = station ? [words.vessel(station), words.station(station)] : [];
      if (vessel) facts.push(words.vessel(vessel), target.group === "beacon" ? "Distress beacon" : words.shipType(vessel.ship_type), words.motion(vessel.position));
      if (alert) facts.push(words.kind(alert.kind));
      tip.setContent(el("span", {}, facts.filter(Boolean).join(" · ")));
      tip.setLatLng(this.map.containerPointToLatLng([target.x, target.y])).addTo(this.map);
    });
    this.map.on("mouseout", () => {
      tip.remove();
      byId("pointer").replaceChildren();
    });
    this.map.on("click", ({ containerPoint }) => {
      const target = this.ships.targetAt(containerPoint);
      if (this.zoneEditor.isOpen) return;
      if (target?.vessel && (!target.alert || linked("to") === CHOOSING)) chooseVessel(target.vessel.mmsi);
      else if (target?.alert) selectAlert(target.alert);
    });
  }
}

const boundsOf = ([west, south, east, north]) => L.latLngBounds([south, west], [north, east]);

function describeCharted({ layer, name, depth_m }) {
  if (layer === "depth") return depth_m < 0 ? "dries" : depth_m != null && `at least ${depth_m} m`;
  return !["coverage", "land"].includes(layer) && (name ?? words.label(layer));
}
