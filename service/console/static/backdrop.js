// The world's land with the operator's chart over it, on one canvas. That is larger than the view and moves with the
// map, so that most frames of a pan draw nothing. A zoom stretches it, and it is drawn afresh when the view rests.

import * as L from "../leaflet/leaflet-src.esm.js";
import { get } from "./api.js";
import { boxOf, near } from "./base-map.js";
import { debounced, el } from "./dom.js";
import { colour, theme } from "./theme.js";

const MARGIN = 0.3;
const MOST_STRETCH = 3; // in zoom levels
const RELOAD_MS = 60_000; // ships open up water that the world's land lacks
const DEPTH_BANDS_M = [0, 2, 5, 10, 20, Infinity];
const ARROW_PX = 13;

const LOOKS = {
  shore: { fill: "land", stroke: "shore" },
  coverage: { fill: "water" },
  land: { fill: "land" },
  anchorage: { stroke: "charted", dash: [2, 4], alpha: 0.55 },
  separation: { fill: "charted", alpha: 0.16 },
  lane: { stroke: "charted", dash: [9, 6], alpha: 0.5 },
  cable: { stroke: "charted", dash: [7, 2, 2, 2], alpha: 0.65 },
  bridge: { fill: "bridge", stroke: "bridge", width: 1.5 },
  structure: { fill: "structure", stroke: "structure", width: 2.5 },
};

export class Backdrop {
  #map;
  #canvas = el("canvas", { class: "backdrop" });
  /** For each route: whether it is shown, and what was last loaded. */
  #sources;
  #drawn = null;

  constructor(map, { tile_url, has_chart }) {
    this.#map = map;
    this.#sources = { land: { isShown: !tile_url }, chart: { isShown: has_chart } };
    map.createPane("backdrop").style.zIndex = 230;
    map.getPane("backdrop").append(this.#canvas);
    map.on("move viewreset resize", () => this.#follow());
    map.on("moveend", debounced(() => {
      if (!this.#isCovered(this.#drawn, 0)) this.draw();
      this.#load();
    }));
    theme.addEventListener("change", () => this.draw());
    setInterval(() => this.#load(true), RELOAD_MS);
  }

  /** As a layer that the list of layers can add and remove. */
  layer(route) {
    const show = (isShown) => {
      this.#sources[route].isShown = isShown;
      this.#load();
      this.draw();
    };
    return { addTo: () => show(true), remove: () => show(false) };
  }

  /** What the chart says at a place: the topmost depth, and the features over it. Null if no chart is on show. */
  featuresAt(latlng) {
    const { isShown, shapes, zoom, area, origin } = this.#sources.chart;
    if (!isShown || !shapes || !area.contains(this.#map.project(latlng, zoom))) return null;
    const { x, y } = this.#map.project(latlng, zoom).subtract(origin);
    const pen = this.#canvas.getContext("2d");
    pen.resetTransform();
    pen.lineWidth = 8;
    pen.setLineDash([]);
    const hits = shapes.filter(({ bounds, path, isArea }) =>
      x > bounds.min.x - 4 && x < bounds.max.x + 4 && y > bounds.min.y - 4 && y < bounds.max.y + 4 &&
      (isArea ? pen.isPointInPath(path, x, y, "evenodd") : pen.isPointInStroke(path, x, y)));
    const ground = hits.findLastIndex(({ properties }) => ["coverage", "depth", "land"].includes(properties.layer));
    return hits.slice(Math.max(0, ground)).map((hit) => hit.properties);
  }

  draw() {
    const [map, canvas, density] = [this.#map, this.#canvas, devicePixelRatio];
    const margin = map.getSize().multiplyBy(MARGIN).round();
    const [size, corner] = [map.getSize().add(margin.multiplyBy(2)), map.getPixelBounds().min.subtract(margin)];
    Object.assign(canvas, { width: size.x * density, height: size.y * density });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    this.#drawn = { zoom: map.getZoom(), corner, area: L.bounds(corner, corner.add(size)) };
    carry(canvas, map, this.#drawn);
    const [pen, palette] = [canvas.getContext("2d"), new Map()];
    const ink = (name) => palette.get(name) ?? palette.set(name, colour(name)).get(name);
    for (const { isShown, shapes, zoom, origin } of Object.values(this.#sources)) {
      if (!isShown || !shapes) continue;
      const scale = 2 ** (map.getZoom() - zoom);
      const shift = origin.multiplyBy(scale).subtract(corner);
      const visible = L.bounds(shift.divideBy(-scale), size.subtract(shift).divideBy(scale));
      pen.setTransform(density * scale, 0, 0, density * scale, density * shift.x, density * shift.y);
      for (const shape of shapes) if (visible.intersects(shape.bounds)) paint(pen, shape, 1 / scale, ink);
    }
  }

  #follow() {
    const stretch = Math.abs(this.#map.getZoom() - this.#drawn?.zoom);
    if (stretch ? stretch <= MOST_STRETCH : this.#isCovered(this.#drawn, 0)) carry(this.#canvas, this.#map, this.#drawn);
    else this.draw();
  }

  /** Whether something made for `area` at `zoom` still serves the view. */
  #isCovered(made, zoomTolerance) {
    const map = this.#map;
    if (!made?.area || Math.abs(made.zoom - map.getZoom()) > zoomTolerance) return false;
    const [view, scale] = [map.getPixelBounds(), 2 ** (made.zoom - map.getZoom())];
    return made.area.contains(L.bounds(view.min.multiplyBy(scale), view.max.multiplyBy(scale)));
  }

  #load(isStale = false) {
    const map = this.#map;
    if (!map.getContainer().offsetWidth) return;
    for (const [route, source] of Object.entries(this.#sources)) {
      source.ticket = null; // an answer for a view that has been left must not replace what serves this one
      if (!source.isShown || (!isStale && this.#isCovered(source, 0.5))) continue;
      const [zoom, bounds, ticket] = [map.getZoom(), map.getBounds().pad(MARGIN), (source.ticket = {})];
      const area = L.bounds(map.project(bounds.getNorthWest(), zoom), map.project(bounds.getSouthEast(), zoom));
      // The first request of a new installation waits for the land to be unpacked.
      get(`map/${route}`, { bbox: boxOf(map, MARGIN) }, { signal: null }).then(({ features }) => {
        if (ticket !== source.ticket) return;
        const project = (lon, lat) => map.project([lat, lon], zoom).subtract(area.min);
        const shapes = features.flatMap((feature) => shapesOf(feature, route, bounds, project));
        Object.assign(source, { shapes, zoom, area, origin: area.min });
        this.#canvas.dataset[route] = shapes.length;
        this.draw();
      }, () => {}); // the banner tells of a service that is away
    }
  }
}

/** Moves and stretches a canvas, drawn at `zoom` from the pixel `corner`, so that it fits the map as that is now. */
export function carry(canvas, map, { zoom, corner }) {
  const scale = 2 ** (map.getZoom() - zoom);
  canvas.style.imageRendering = scale === 1 ? "" : "pixelated"; // smoothing is slow with no graphics card
  L.DomUtil.setTransform(canvas, corner.multiplyBy(scale).subtract(map.getPixelOrigin()), scale);
}

/** One for each copy of the world in which the feature shows. */
function shapesOf({ geometry, properties }, route, view, project) {
  if (geometry.geometries) return geometry.geometries.flatMap((part) => shapesOf({ geometry: part, properties }, route, view, project));
  const { type, coordinates } = geometry;
  const lines = { Point: () => [[coordinates]], MultiPoint: () => coordinates.map((point) => [point]), LineString: () => [coordinates], MultiPolygon: () => coordinates.flat() }[type]?.() ?? coordinates;
  const band = DEPTH_BANDS_M.findIndex((deepest) => properties.depth_m < deepest);
  const look = properties.layer === "depth" ? { fill: `depth-${band}` } : LOOKS[route === "land" ? "shore" : properties.layer];
  if (!look || !lines[0]?.length) return [];
  const first = lines[0][0][0];
  const shifts = view.getEast() - view.getWest() > 180 ? [-360, 0, 360] : [near(first, view.getCenter().lng) - first];
  return shifts.map((shift) => {
    const [path, bounds] = [new Path2D(), L.bounds([])];
    for (const line of lines) {
      line.forEach(([lon, lat], at) => {
        const point = project(lon + shift, lat);
        bounds.extend(point);
        if (!at) path.moveTo(point.x, point.y);
        if (at || line.length === 1) path.lineTo(point.x, point.y);
      });
    }
    return { path, bounds, look, properties, isArea: type.endsWith("Polygon") };
  });
}

/** `pixel` is the size of one in the shape's own units. */
function paint(pen, { path, bounds, look, properties, isArea }, pixel, ink) {
  pen.globalAlpha = look.alpha ?? 1;
  if (look.fill && isArea) Object.assign(pen, { fillStyle: ink(look.fill) }).fill(path, "evenodd");
  if (!look.stroke && isArea) return;
  pen.setLineDash(look.dash?.map((length) => length * pixel) ?? []);
  const lineWidth = (look.width ?? 1) * pixel;
  Object.assign(pen, { strokeStyle: ink(look.stroke ?? look.fill), lineWidth, lineCap: look.dash ? "butt" : "round", lineJoin: "bevel" }).stroke(path);
  const { x, y } = bounds.getCenter();
  if (properties.direction_deg == null || bounds.getSize().x < 2 * ARROW_PX * pixel) return;
  pen.save();
  pen.translate(x, y);
  pen.rotate((properties.direction_deg * Math.PI) / 180);
  pen.scale(ARROW_PX * pixel, ARROW_PX * pixel);
  pen.setLineDash([]);
  Object.assign(pen, { lineWidth: 2 / ARROW_PX }).stroke(new Path2D("M0 1V-1M-.45-.4 0-1 .45-.4"));
  pen.restore();
}
