// A sortable table of the vessels on the map, or of the watch list.

import { byId, el, show } from "./dom.js";
import { chooseVessel, link, linked } from "./link.js";
import * as words from "./words.js";

const MOST_ROWS = 200;
const speed = ({ position }) => position?.sog_kn;

/** Each is a heading, what it sorts by, what it shows, and whether the greatest comes first. */
const COLUMNS = [
  ["Name", (vessel) => vessel.name, (vessel) => el("button", { class: "link" }, words.vessel(vessel))],
  ["MMSI", (vessel) => vessel.mmsi, (vessel) => words.mmsi(vessel.mmsi)],
  ["Call sign", (vessel) => vessel.call_sign],
  ["Type", (vessel) => words.shipType(vessel.ship_type)],
  ["Status", (vessel) => words.navigationalStatus(vessel.navigational_status)],
  ["Length", (vessel) => vessel.length_m, (vessel) => vessel.length_m && `${vessel.length_m} m`, true],
  ["Speed", speed, (vessel) => speed(vessel) != null && `${speed(vessel).toFixed(1)} kn`, true],
  ["Heard", ({ position }) => position && Date.parse(position.time), ({ position }, now) => (position ? words.age(position.time, now) : "never"), true],
  ["Score", (vessel) => vessel.score, (vessel) => vessel.score?.toFixed(1), true],
];

export class VesselList {
  #sort = { column: 0, direction: 1 };
  #facts = { vessels: [], watched: [], now: 0 };
  #headings;

  constructor() {
    const sortBy = (column) => {
      const direction = column === this.#sort.column ? -this.#sort.direction : COLUMNS[column][3] ? -1 : 1;
      this.#sort = { column, direction };
      this.draw();
    };
    this.#headings = COLUMNS.map(([heading], column) => el("th", {}, el("button", { onclick: () => sortBy(column) }, heading)));
    byId("vessel-headings").append(...this.#headings);
    byId("show-vessels").onclick = byId("close-vessels").onclick = toggleVesselList;
    for (const scope of ["map", "watched"]) byId(`vessels-${scope}`).onclick = () => link({ vessels: scope });
  }

  draw(facts = this.#facts) {
    const { vessels, watched, now } = (this.#facts = facts);
    const scope = linked("vessels");
    byId("vessels").hidden = !scope;
    if (!scope) return;
    const { column, direction } = this.#sort;
    const all = scope === "watched" ? watched.map((each) => each.vessel ?? { mmsi: each.mmsi }) : vessels;
    const keyed = all.map((vessel) => [COLUMNS[column][1](vessel), vessel]);
    keyed.sort(([a, first], [b, second]) => (a == null) - (b == null) || direction * (a < b ? -1 : +(a > b)) || first.mmsi - second.mmsi);
    const listed = keyed.slice(0, MOST_ROWS).map(([, vessel]) => vessel);
    this.#headings.forEach((heading, at) => heading.setAttribute("aria-sort", at !== column ? "none" : direction > 0 ? "ascending" : "descending"));
    for (const each of ["map", "watched"]) byId(`vessels-${each}`).setAttribute("aria-pressed", (each === "watched") === (scope === "watched"));
    byId("vessel-note").textContent = all.length > MOST_ROWS ? `The first ${MOST_ROWS} of ${all.length.toLocaleString("en")}.` : all.length ? "" : "None.";
    this.#drawRows(listed, now);
  }

  /** Rows stay and only their cells change, so that a click that spans a refresh still lands. */
  #drawRows(listed, now) {
    const body = byId("vessel-rows");
    while (body.children.length > listed.length) body.lastChild.remove();
    listed.forEach((vessel, place) => {
      const row = body.children[place] ?? body.appendChild(el("tr", {}, COLUMNS.map(() => el("td", {}))));
      row.onclick = () => chooseVessel(vessel.mmsi);
      row.className = `${vessel.status === "alert" ? "in-alert" : ""} ${linked("vessel") === String(vessel.mmsi) ? "chosen" : ""}`;
      COLUMNS.forEach(([, key, cell = key], at) => {
        const content = cell(vessel, now);
        show(row.children[at], content?.textContent ?? content, () => content);
      });
    });
  }
}

export const toggleVesselList = () => link({ vessels: linked("vessels") ? null : "map" });
