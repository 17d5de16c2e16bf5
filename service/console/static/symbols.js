// The outlines of ships, beacons, aids, buoys and aircraft. Each function adds one to the pen's current path.

export const UNDER_WAY_KN = 0.5;
const TO_SIZE_FROM_PX = 16;
// Each corner is to starboard and ahead.
const ARROWHEAD = [[0, 9], [4.5, -6], [0, -3.5], [-4.5, -6]];
const TRIANGLE = [[0, 9], [4, -5], [-4, -5]]; // quicker to fill, being convex
const DIAMOND = [[0, 7], [7, 0], [0, -7], [-7, 0]];
const WING = [[1.3, 7], [1.3, 2.5], [9, -1.5], [9, -3], [1.3, -1.5], [1, -6], [3.5, -8.5]];
const AIRCRAFT = [[0, 9], ...WING, ...WING.map(([across, along]) => [-across, along]).reverse()];

export const radians = (degrees) => (degrees * Math.PI) / 180;

/** A SART, a man-overboard unit or an EPIRB. */
export const isBeacon = (mmsi) => [970, 972, 974].includes(Math.floor(mmsi / 1e6));

/** To size if that is large enough to see, else an arrowhead. A vessel that shows no direction is a dot. */
export function traceShip(pen, { x, y, at, vessel, narrowing }, size, pixelsPerMetre, isCrowded) {
  const isUnderWay = at.sog_kn >= UNDER_WAY_KN;
  const direction = at.heading_deg ?? (isUnderWay ? at.cog_deg : null);
  if (direction == null) return traceDisc(pen, x, y, 3.2 * size);
  const scale = pixelsPerMetre / narrowing;
  if (vessel.length_m * scale >= TO_SIZE_FROM_PX) return traceOutline(pen, x, y, hullOf(vessel), direction, scale);
  traceOutline(pen, x, y, isCrowded ? TRIANGLE : ARROWHEAD, direction, isUnderWay ? size : 0.75 * size);
}

/** A circle with a cross, as on a ship's radar. */
export function traceBeacon(pen, { x, y }, size) {
  const arm = 5 * size;
  traceDisc(pen, x, y, Math.SQRT2 * arm);
  for (const side of [-arm, arm]) {
    pen.moveTo(x - side, y - arm);
    pen.lineTo(x + side, y + arm);
  }
}

export function traceStation(pen, { x, y, station }, size) {
  if (station.kind === "aid") traceOutline(pen, x, y, DIAMOND, 0, 0.8 * size);
  else if (station.kind === "aircraft") traceOutline(pen, x, y, AIRCRAFT, station.cog_deg ?? 0, size);
  else pen.rect(x - 2.2 * size, y - 2.2 * size, 4.4 * size, 4.4 * size);
}

/** In metres from the antenna, which is taken to be amidships if its place is not known. */
function hullOf({ length_m: length, beam_m, to_bow_m, to_port_m }) {
  const beam = beam_m ?? length / 6.5;
  const [bow, port] = [to_bow_m ?? length / 2, -((beam_m && to_port_m) ?? beam / 2)];
  const [shoulder, stern] = [bow - Math.min(0.2 * length, 1.2 * beam), bow - length];
  return [[port + beam / 2, bow], [port + beam, shoulder], [port + beam, stern], [port, stern], [port, shoulder]];
}

function traceDisc(pen, x, y, radius) {
  pen.moveTo(x + radius, y);
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

function traceOutline(pen, x, y, corners, direction, scale) {
  const [sin, cos] = [scale * Math.sin(radians(direction)), scale * Math.cos(radians(direction))];
  corners.forEach(([across, along], corner) => pen[corner ? "lineTo" : "moveTo"](x + across * cos + along * sin, y + across * sin - along * cos));
  pen.closePath();
}
