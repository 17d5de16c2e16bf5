// The selection, the filters and the map's view live in the address, so that any screen can be shared.

const listeners = [];
const current = () => new URLSearchParams(location.hash.slice(1));

export const linked = (name) => current().get(name);

/** A null value is removed. */
export function link(changes, { quietly = false } = {}) {
  const values = current();
  for (const [name, value] of Object.entries(changes)) {
    if (value == null || value === "") values.delete(name);
    else values.set(name, value);
  }
  history.replaceState(null, "", `#${values}`.replaceAll("%2C", ","));
  if (!quietly) listeners.forEach((listener) => listener());
}

export function onLink(listener) {
  listeners.push(listener);
  addEventListener("hashchange", listener);
}

export const selectAlert = (alert) => link({ alert: alert.id, vessel: alert.mmsi, to: null });
export const selectVessel = (mmsi) => link({ alert: null, vessel: mmsi, to: null });

/** `to` is this while the second vessel of a measurement is awaited. */
export const CHOOSING = "choose";
export const chooseVessel = (mmsi) => (linked("to") === CHOOSING ? link({ to: mmsi }) : selectVessel(mmsi));
