// The zones, and how a map draws them: styled by their rule, and labelled where there is room.

import * as L from "../leaflet/leaflet-src.esm.js";
import { get } from "./api.js";
import { debounced, el } from "./dom.js";
import * as words from "./words.js";

const MOST_LABELS = 60;
const LABELLED_FROM_PX = 24;
const LABEL_FITS_FROM_PX = 250;

/** Sends "change". */
export const zones = Object.assign(new EventTarget(), { features: [] });

export async function loadZones() {
  const { features } = await get("zones");
  if (JSON.stringify(features) === JSON.stringify(zones.features)) return;
  zones.features = features;
  zones.dispatchEvent(new Event("change"));
}

export function rulesOf({ kinds, max_speed_kn, mute, always }) {
  const muted = mute.length > 2 ? `${mute.length} kinds` : mute.map((kind) => words.kind(kind).toLowerCase()).join(", ");
  const rules = { zone_entry: "Restricted", speeding: `Limit ${max_speed_kn} kn`, mute: `Mutes ${muted}` };
  return kinds.map((kind) => rules[kind]).join(" · ") + (always ? "" : ", at set hours");
}

/** `chosen` is told of a click on a zone's label. */
export function zoneLayer(map, chosen) {
  const [layer, labels] = [L.layerGroup(), L.layerGroup()];
  const look = ({ kinds, severity }) => `zone ${kinds[0] ?? "mute"} ${severity}`;
  let shapes = [];

  function label() {
    labels.clearLayers();
    const view = map.getBounds();
    const sizeOf = (bounds) => map.project(bounds.getNorthEast()).distanceTo(map.project(bounds.getSouthWest()));
    for (const shape of shapes.filter((each) => view.intersects(each.getBounds()) && sizeOf(each.getBounds()) >= LABELLED_FROM_PX).slice(0, MOST_LABELS)) {
      const { properties } = shape.feature;
      const text = el("span", {}, el("b", {}, properties.name), rulesOf(properties));
      const bounds = shape.getBounds();
      const isAbove = sizeOf(bounds) < LABEL_FITS_FROM_PX; // where it hides no ship inside
      const icon = L.divIcon({ html: text, className: `zone-label ${look(properties)} ${isAbove ? "above" : ""}`, iconSize: [0, 0] });
      const place = isAbove ? [bounds.getNorth(), bounds.getCenter().lng] : middleOfOverlap(view, bounds);
      const marker = L.marker(place, { icon, pane: "zones", interactive: chosen != null, keyboard: false }).addTo(labels);
      marker.on("click", () => chosen(shape.feature));
    }
  }

  function draw() {
    const drawn = L.geoJSON(zones.features, { interactive: false, style: ({ properties }) => ({ className: look(properties) }) });
    shapes = drawn.getLayers();
    layer.clearLayers().addLayer(drawn).addLayer(labels);
    label();
  }

  map.createPane("zones").style.zIndex = 440;
  map.on("moveend", debounced(label));
  zones.addEventListener("change", draw);
  draw();
  return layer;
}

const middleOfOverlap = (a, b) => [
  (Math.max(a.getSouth(), b.getSouth()) + Math.min(a.getNorth(), b.getNorth())) / 2,
  (Math.max(a.getWest(), b.getWest()) + Math.min(a.getEast(), b.getEast())) / 2,
];
