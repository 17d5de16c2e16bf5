// All vessels on one canvas, which stays smooth with thousands.

import * as L from "../leaflet/leaflet-src.esm.js";
import { carry } from "./backdrop.js";
import { el } from "./dom.js";
import { SHAPES } from "./severity.js";
import { UNDER_WAY_KN, isBeacon, radians, traceBeacon, traceShip, traceStation } from "./symbols.js";
import { colour, magnification, theme } from "./theme.js";
import * as words from "./words.js";

const VECTOR_MINUTES = 3;
const OVERDUE_MS = 10 * 60_000;
const CROWD = 400; // beyond this many in view, symbols are smaller and bare
const CROWD_REDRAW_MS = 250; // while the map moves, a crowd is carried along with it and drawn only this often
const MOST_NAMED = 60;
const NAMED_FROM_ZOOM = 12.5;
const MOST_BADGES = 200;
const WORLD_PX = 256; // at zoom 0
const REACH_PX = 14;
const EQUATOR_M = 40_075_017;
const GROUPS = Array.from({ length: 256 }, (_, code) => words.shipGroup(code));

export class VesselLayer {
  /** The most pressing first. */
  alerts = [];
  selected = null;
  /** The second vessel of a measurement. */
  measured = null;
  watched = new Set();
  now = 0;
  #map;
  #canvas = el("canvas", { class: "vessels" });
  #fleet = [];
  #stations = [];
  #known = new Set();
  #targets = [];
  #frame = null;
  #timer = null;
  #drawn = null;

  constructor(map) {
    this.#map = map;
    map.createPane("vessels").style.zIndex = 450;
    map.getPane("vessels").append(this.#canvas);
    map.on("move", () => this.#follow());
    map.on("resize", () => this.redraw());
    theme.addEventListener("change", () => this.redraw());
  }

  get count() {
    return this.#fleet.length;
  }

  /** Whatever does not depend on the view is worked out here, and not for each frame. */
  set vessels(vessels) {
    this.#fleet = vessels.map((vessel) => this.#target(vessel.position, vessel, null));
    this.#known = new Set(vessels.map((vessel) => vessel.mmsi));
  }

  get vessels() {
    return this.#fleet.map((target) => target.vessel);
  }

  /** Aids to navigation, aircraft and net buoys. */
  set stations(stations) {
    this.#stations = stations.map((station) => ({ ...this.#target(station, null, null), station }));
  }

  redraw() {
    this.#frame ??= requestAnimationFrame(() => {
      this.#frame = null;
      this.draw();
    });
  }

  /** The nearest `{vessel, alert, station}` within reach of a point. Any may be missing. */
  targetAt({ x, y }) {
    if (this.#timer) return null; // the places are those of an earlier view
    let [best, reach] = [null, REACH_PX * magnification()];
    for (const target of this.#targets) {
      const distance = Math.hypot(target.x - x, target.y - y);
      if (distance <= reach) [best, reach] = [target, distance];
    }
    return best;
  }

  draw() {
    this.#timer = clearTimeout(this.#timer);
    const pen = this.#blankCanvas();
    for (const ship of this.#fleet) ship.alert = null;
    const ships = this.#place(this.#fleet);
    const size = magnification() * (ships.length > CROWD ? 0.65 : 1);
    const isOverdue = (ship) => this.now - ship.heard > OVERDUE_MS;
    if (ships.length <= CROWD) this.#drawVectors(pen, ships.filter((ship) => !isOverdue(ship)));
    const stations = this.#place(this.#stations);
    drawStations(pen, stations, size * (this.#map.getZoom() < NAMED_FROM_ZOOM ? 0.65 : 1));
    const pixelsPerMetre = (WORLD_PX * 2 ** this.#map.getZoom()) / EQUATOR_M;
    const trace = (ship) => (ship.group === "beacon" ? traceBeacon(pen, ship, magnification()) : traceShip(pen, ship, size, pixelsPerMetre, ships.length > CROWD));
    for (const [group, members] of Object.entries(byGroup(ships))) {
      const [tone, water] = [colour(group), colour("water")];
      if (group === "beacon") drawShapes(pen, members, trace, water, tone, 2);
      else {
        drawShapes(pen, members.filter(isOverdue), trace, water, tone);
        drawShapes(pen, members.filter((ship) => !isOverdue(ship)), trace, tone, ships.length <= CROWD && water);
      }
    }

    const flagged = this.#flag(ships);
    const chosen = ships.filter((ship) => ship.vessel.mmsi === this.selected || ship.vessel.mmsi === this.measured);
    const watched = ships.filter((ship) => this.watched.has(ship.vessel.mmsi));
    if (this.measured != null) drawMeasure(pen, this.#fleet.filter(({ vessel }) => [this.selected, this.measured].includes(vessel.mmsi)));
    for (const target of flagged.toReversed()) drawBadge(pen, target);
    for (const ship of chosen) drawBrackets(pen, ship);
    const isRoomy = ships.length <= MOST_NAMED && this.#map.getZoom() >= NAMED_FROM_ZOOM;
    const urgent = flagged.filter(({ alert }) => isRoomy || alert.severity !== "info").slice(0, MOST_NAMED);
    const named = new Set([...chosen, ...urgent, ...watched, ...ships.filter((ship) => isRoomy && ship.vessel.name)]);
    drawNames(pen, named, flagged, this.watched, this.#map.getSize().x);
    this.#targets = [...stations, ...ships, ...flagged];
    this.#drawn = { zoom: this.#map.getZoom(), corner: this.#map.getPixelBounds().min, isCrowded: ships.length > CROWD };
  }

  #follow() {
    if (!this.#drawn?.isCrowded) return this.redraw();
    carry(this.#canvas, this.#map, this.#drawn);
    this.#timer ??= setTimeout(() => this.redraw(), CROWD_REDRAW_MS);
  }

  #blankCanvas() {
    const [canvas, { x, y }, density] = [this.#canvas, this.#map.getSize(), devicePixelRatio];
    L.DomUtil.setPosition(canvas, this.#map.containerPointToLayerPoint([0, 0]));
    Object.assign(canvas.style, { width: `${x}px`, height: `${y}px` });
    const [width, height] = [Math.round(x * density), Math.round(y * density)];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const pen = canvas.getContext("2d");
    pen.setTransform(density, 0, 0, density, 0, 0);
    pen.clearRect(0, 0, x, y);
    return Object.assign(pen, { lineJoin: "round", lineCap: "round" });
  }

  #target(at, vessel, alert) {
    const [group, narrowing] = [isBeacon(vessel?.mmsi) ? "beacon" : GROUPS[vessel?.ship_type ?? 0], Math.cos(radians(at.lat))];
    return { at, vessel, alert, group, narrowing, heard: Date.parse(at.time), world: this.#map.project([at.lat, at.lon], 0), x: 0, y: 0 };
  }

  /** Those in view, each with its x and y. */
  #place(targets) {
    const [size, scale, origin] = [this.#map.getSize(), 2 ** this.#map.getZoom(), this.#map.getPixelBounds().min];
    const middle = (origin.x + size.x / 2) / scale;
    return targets.filter((target) => {
      const { x, y } = target.world;
      target.x = (x + WORLD_PX * Math.round((middle - x) / WORLD_PX)) * scale - origin.x;
      target.y = y * scale - origin.y;
      const reach = 30 + ((target.vessel?.length_m ?? 0) * scale * WORLD_PX) / EQUATOR_M / target.narrowing;
      return target.x > -reach && target.y > -reach && target.x < size.x + reach && target.y < size.y + reach;
    });
  }

  /** Gives each ship its most pressing alert. An alert whose ship is not on the map stands at its own position. */
  #flag(ships) {
    const inView = new Map(ships.map((ship) => [ship.vessel.mmsi, ship]));
    const flagged = [];
    for (const alert of this.alerts) {
      if (flagged.length >= MOST_BADGES) break;
      for (const ship of [inView.get(alert.mmsi), inView.get(alert.other_mmsi)]) {
        if (ship && !ship.alert) flagged.push(Object.assign(ship, { alert }));
      }
      if (!this.#known.has(alert.mmsi) && alert.lat != null) flagged.push(...this.#place([this.#target(alert, null, alert)]));
    }
    return flagged;
  }

  #drawVectors(pen, ships) {
    const pixelsPerDegree = (WORLD_PX * 2 ** this.#map.getZoom()) / 360;
    pen.beginPath();
    for (const { x, y, at } of ships) {
      if (!(at.sog_kn >= UNDER_WAY_KN) || at.cog_deg == null) continue;
      const length = (((at.sog_kn * VECTOR_MINUTES) / 3600) * pixelsPerDegree) / Math.cos(radians(at.lat));
      pen.moveTo(x, y);
      pen.lineTo(x + length * Math.sin(radians(at.cog_deg)), y - length * Math.cos(radians(at.cog_deg)));
    }
    Object.assign(pen, { strokeStyle: colour("vessel"), lineWidth: magnification(), globalAlpha: 0.55 }).stroke();
    pen.globalAlpha = 1;
  }
}

function byGroup(ships) {
  const groups = {};
  for (const ship of ships) (groups[ship.group] ??= []).push(ship);
  return groups;
}

function drawShapes(pen, targets, trace, fillStyle, outline, lineWidth = 1) {
  Object.assign(pen, { fillStyle, strokeStyle: outline || fillStyle, lineWidth });
  // One path of thousands of shapes fills more slowly than a path for each.
  for (const target of targets) {
    pen.beginPath();
    trace(target);
    pen.fill();
    if (outline) pen.stroke();
  }
}

/** An aid is hollow, dashed if it is virtual, and red if it is off position. */
function drawStations(pen, targets, size) {
  const [trace, water, tone] = [(target) => traceStation(pen, target, size), colour("water"), colour("station")];
  const those = (test) => targets.filter(({ station }) => test(station));
  drawShapes(pen, those(({ kind }) => kind !== "aid"), trace, tone, false);
  drawShapes(pen, those(({ kind, virtual, off_position }) => kind === "aid" && !virtual && !off_position), trace, water, tone, 1.5);
  drawShapes(pen, those(({ kind, off_position }) => kind === "aid" && off_position), trace, colour("alarm"), tone, 1.5);
  pen.setLineDash([1, 3]);
  drawShapes(pen, those(({ kind, virtual, off_position }) => kind === "aid" && virtual && !off_position), trace, water, tone, 1.5);
  pen.setLineDash([]);
}

function drawMeasure(pen, ends) {
  pen.beginPath();
  for (const { x, y } of ends) pen.lineTo(x, y);
  Object.assign(pen, { strokeStyle: colour("accent"), lineWidth: 1.5 }).stroke();
}

function drawBadge(pen, { x, y, alert }) {
  const [tone, shape, size] = [colour(alert.severity), SHAPES[alert.severity], magnification()];
  pen.save();
  pen.translate(x, y);
  pen.scale(size, size);
  pen.beginPath();
  pen.arc(0, 0, 14, 0, 2 * Math.PI);
  pen.setLineDash(alert.acknowledged ? [3, 4] : []);
  Object.assign(pen, { strokeStyle: tone, lineWidth: alert.severity === "info" || alert.acknowledged ? 1.5 : 3 }).stroke();
  pen.setLineDash([]);
  pen.translate(-23, -23);
  pen.scale(0.85, 0.85);
  Object.assign(pen, { strokeStyle: colour("water"), lineWidth: 3 }).stroke(new Path2D(shape.body));
  Object.assign(pen, { fillStyle: tone }).fill(new Path2D(shape.body));
  Object.assign(pen, { strokeStyle: alert.severity === "warning" ? "#1d1500" : colour("surface"), lineWidth: 2.2 }).stroke(new Path2D(shape.mark));
  pen.restore();
}

function drawBrackets(pen, { x, y }) {
  const reach = 25 * magnification();
  pen.beginPath();
  for (const [across, down] of [[-1, -1], [1, -1], [1, 1], [-1, 1]]) {
    pen.moveTo(x + across * reach, y + 0.6 * down * reach);
    pen.lineTo(x + across * reach, y + down * reach);
    pen.lineTo(x + 0.6 * across * reach, y + down * reach);
  }
  Object.assign(pen, { strokeStyle: colour("accent"), lineWidth: 2 * magnification() }).stroke();
}

/** In order of importance, each on whichever side is free. A name that fits nowhere is left out. */
function drawNames(pen, targets, flagged, watched, width) {
  const [size, family] = [magnification(), getComputedStyle(document.body).fontFamily];
  const taken = flagged.map(({ x, y }) => L.bounds([x - 15 * size, y - 15 * size], [x + 15 * size, y + 15 * size]));
  Object.assign(pen, { textBaseline: "middle", lineWidth: 3.5 * size, strokeStyle: colour("water") });
  for (const { x, y, vessel, alert } of targets) {
    const name = vessel ? `${watched.has(vessel.mmsi) ? "★ " : ""}${words.vessel(vessel)}` : alert.mmsi == null ? words.kind(alert.kind) : words.vessel(alert);
    pen.font = `${alert ? 600 : 400} ${(alert ? 12 : 11) * size}px ${family}`;
    const [gap, length] = [(alert ? 20 : 12) * size, pen.measureText(name).width];
    const box = [[x + gap, y], [x - gap - length, y], [x - length / 2, y - gap - 14 * size]]
      .map(([left, middle]) => L.bounds([left, middle - 7 * size], [left + length, middle + 7 * size]))
      .find((side) => side.min.x > 0 && side.max.x < width && !taken.some((other) => other.intersects(side)));
    if (!box) continue;
    taken.push(box);
    pen.fillStyle = colour(alert ? "text" : "muted");
    pen.strokeText(name, box.min.x, box.getCenter().y);
    pen.fillText(name, box.min.x, box.getCenter().y);
  }
}
