// Draws, edits and deletes a zone on the map.

import * as L from "../leaflet/leaflet-src.esm.js";
import { near } from "./base-map.js";
import { byId, el, toast } from "./dom.js";
import * as words from "./words.js";
import { rulesOf } from "./zones.js";

const MOST_CORNERS = 200;

export class ZoneEditor {
  #map;
  #operator;
  #form = byId("zone-form");
  #sketch = L.layerGroup();
  #zone = null;
  /** Null if the outline has holes, parts or too many corners to drag. */
  #corners = null;

  constructor(map, operator) {
    this.#map = map;
    this.#operator = operator;
    this.#sketch.addTo(map);
    this.#form.elements.mute.append(...words.MUTABLE_KINDS.map((value) => el("option", { value }, words.kind(value))));
    byId("draw-zone").hidden = !operator.mayAct;
    byId("draw-zone").onclick = () => this.draw();
    byId("cancel-zone").onclick = () => this.close();
    byId("delete-zone").onclick = () => confirm(`Delete the zone "${this.#zone.properties.name}"?`) && this.#attempt(() => operator.deleteZone(this.#zone.id));
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      this.#attempt(() => operator.saveZone(this.#feature()));
    };
    map.on("click", ({ latlng }) => this.isOpen && !this.#zone && this.#change(() => this.#corners.push(latlng)));
  }

  get isOpen() {
    return !this.#form.hidden;
  }

  draw() {
    if (this.#operator.mayAct) this.#open(null, [], "Click each corner on the map. Drag a corner to move it; right-click removes it.");
  }

  edit(zone) {
    const { name, editable, changed_by, changed_at } = zone.properties;
    const origin = editable ? `Last changed by ${changed_by}, ${words.moment(changed_at)}.` : "It comes from the zones file, and is changed there.";
    if (!editable || !this.#operator.mayAct) return toast(`${name}: ${rulesOf(zone.properties)}. ${origin}`);
    const rings = zone.geometry.coordinates.flat();
    const isSimple = rings.length === 1 && rings[0].length <= MOST_CORNERS;
    const corners = isSimple ? rings[0].slice(0, -1).map(([lon, lat]) => L.latLng(lat, lon)) : null;
    this.#open(zone, corners, `${origin} ${isSimple ? "Drag a corner, or click between two to add one." : "Its outline is changed through the API."}`);
  }

  close() {
    this.#form.hidden = true;
    this.#map.getContainer().classList.remove("drawing");
    this.#map.doubleClickZoom.enable();
    this.#sketch.clearLayers();
  }

  #open(zone, corners, hint) {
    [this.#zone, this.#corners] = [zone, corners];
    const fields = this.#form.elements;
    this.#form.reset();
    if (zone) {
      const { name, kinds, severity, max_speed_kn, mute } = zone.properties;
      [fields.name.value, fields.severity.value, fields.limit.value] = [name, severity, max_speed_kn ?? ""];
      fields.restricted.checked = kinds.includes("zone_entry");
      for (const option of fields.mute.options) option.selected = mute.includes(option.value);
    }
    for (const name of ["hours", "days"]) fields[name].value = asText(zone?.properties[name]);
    [byId("zone-hint").textContent, byId("zone-problem").textContent] = [hint, ""];
    [byId("delete-zone").hidden, this.#form.hidden] = [!zone, false];
    this.#map.getContainer().classList.toggle("drawing", !zone);
    this.#map.doubleClickZoom.disable();
    this.#change(() => {});
  }

  #change(action) {
    action();
    this.#sketch.clearLayers();
    const corners = this.#corners ?? [];
    const outline = L.polygon(corners, { className: "zone sketch", interactive: false }).addTo(this.#sketch);
    const handle = (place, className, draggable) => L.marker(place, { icon: L.divIcon({ className, iconSize: [12, 12] }), draggable, keyboard: false }).addTo(this.#sketch);
    corners.forEach((corner, at) => {
      handle(corner, "corner", true)
        .on("drag", ({ latlng }) => outline.setLatLngs(Object.assign(corners, { [at]: latlng })))
        .on("dragend", () => setTimeout(() => this.#change(() => {})))
        .on("contextmenu", () => this.#change(() => corners.splice(at, 1)));
      if (!this.#zone) return;
      const between = L.latLngBounds(corner, corners[(at + 1) % corners.length]).getCenter();
      handle(between, "corner between", false).on("click", () => this.#change(() => corners.splice(at + 1, 0, between)));
    });
  }

  #feature() {
    const [fields, before, corners] = [this.#form.elements, this.#zone, this.#corners];
    const mute = [...fields.mute.selectedOptions].map((option) => option.value);
    if (corners?.length < 3) throw new Error("a zone needs three corners or more");
    if (!fields.restricted.checked && !fields.limit.value && !mute.length) throw new Error("restrict it, give it a speed limit, or mute a kind of alert");
    const properties = {
      ...before?.properties,
      name: fields.name.value,
      kinds: fields.restricted.checked ? ["zone_entry"] : [],
      severity: fields.severity.value,
      max_speed_kn: fields.limit.value ? +fields.limit.value : null,
      mute: [...mute, ...(before?.properties.mute ?? []).filter((kind) => !words.MUTABLE_KINDS.includes(kind))],
    };
    for (const name of ["hours", "days"]) if (fields[name].value !== asText(before?.properties[name])) properties[name] = fields[name].value;
    const ring = corners?.map(({ lat, lng }) => [+near(lng, 0).toFixed(6), +lat.toFixed(6)]);
    const id = before?.id ?? `zone-${Date.now().toString(36)}${Math.random().toString(36).slice(2, 6)}`;
    return { type: "Feature", id, properties, geometry: ring ? { type: "Polygon", coordinates: [[...ring, ring[0]]] } : before.geometry };
  }

  async #attempt(action) {
    try {
      await action();
      this.close();
    } catch (error) {
      byId("zone-problem").textContent = `Not done: ${error.message}.`;
    }
  }
}

const asText = (value) => (value == null ? "" : typeof value === "string" ? value : JSON.stringify(value));
