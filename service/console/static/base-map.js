// What all the maps share: the background, the user's overlays and a scale in nautical miles.

import * as L from "../leaflet/leaflet-src.esm.js";
import { Backdrop } from "./backdrop.js";
import { el } from "./dom.js";
import { colour, magnification, theme } from "./theme.js";
import { NAUTICAL_MILE_M } from "./words.js";
import { zoneLayer } from "./zones.js";

export function baseMap(container, setup, options) {
  const map = L.map(container, { zoomSnap: 0.25, zoomAnimation: false, fadeAnimation: false, minZoom: 2, maxZoom: 18, ...options });
  map.setView([20, 0], 2);
  map.createPane("land").style.zIndex = 250;
  map.createPane("lanes").style.zIndex = 240;
  if (setup.tile_url) L.tileLayer(setup.tile_url).addTo(map);
  map.backdrop = new Backdrop(map, setup);
  const credit = el("span", {}, [setup.land_credit, setup.attribution].filter(Boolean).join(". "));
  map.attributionControl?.setPrefix("Leaflet").addAttribution(credit.outerHTML);
  addScale(map);
  new ResizeObserver(() => map.invalidateSize()).observe(container);
  return map;
}

/** A map with all its background on show. */
export function backgroundMap(container, setup, overlays, options) {
  const map = baseMap(container, setup, options);
  for (const layer of [...overlays.map(overlayLayer), zoneLayer(map)]) layer.addTo(map);
  return map;
}

/** A GeoJSON layer whose style follows the theme. A feature's name shows under the pointer. */
export function themedLayer(geojson, style, options = {}) {
  const layer = L.geoJSON(geojson, {
    style,
    pointToLayer: (_, position) => L.circleMarker(position, { radius: 4 }),
    onEachFeature: ({ properties }, shape) => properties?.name && shape.bindTooltip(el("span", {}, String(properties.name)), { sticky: true }),
    ...options,
  });
  theme.addEventListener("change", () => layer.setStyle(style));
  return layer;
}

export function overlayLayer(geojson) {
  const isLand = (feature) => feature.properties?.land === true;
  const land = () => ({ color: colour("shore"), weight: 1, fillColor: colour("land"), fillOpacity: 1 });
  const marks = () => ({ color: colour("overlay"), weight: 1.5, fillOpacity: 0.06 });
  return L.layerGroup([
    themedLayer(geojson, land, { filter: isLand, interactive: false, renderer: L.svg({ pane: "land", padding: 0.5 }) }),
    themedLayer(geojson, marks, { filter: (feature) => !isLand(feature) }),
  ]);
}

/** The same meridian, as near as can be to `reference`. */
export const near = (lon, reference) => lon + 360 * Math.round((reference - lon) / 360);

/** The view, widened by `margin` of its size, as the API's `bbox`. */
export function boxOf(map, margin) {
  const bounds = map.getBounds().pad(margin);
  const isWhole = bounds.getEast() - bounds.getWest() >= 360;
  const [west, east] = isWhole ? [-180, 180] : [near(bounds.getWest(), 0), near(bounds.getEast(), 0)];
  return [west, Math.max(-90, bounds.getSouth()), east, Math.min(90, bounds.getNorth())].map((edge) => edge.toFixed(4)).join();
}

function addScale(map) {
  const bar = el("div", { class: "scale" });
  const control = L.control({ position: "bottomleft" });
  control.onAdd = () => bar;
  control.addTo(map);
  const redraw = () => {
    const [middle, widest] = [map.getSize().y / 2, 110 * magnification()];
    const miles = map.distance(map.containerPointToLatLng([0, middle]), map.containerPointToLatLng([widest, middle])) / NAUTICAL_MILE_M;
    const power = 10 ** Math.floor(Math.log10(miles));
    const length = power * [5, 2, 1].find((step) => step * power <= miles);
    bar.style.width = `${(widest * length) / miles}px`;
    bar.textContent = `${+length.toPrecision(1)} nm`;
  };
  map.on("moveend", redraw);
  redraw();
}
