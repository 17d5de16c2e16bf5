// The symbols of severity, shared by the lists and the map: an octagon, a triangle and a circle, each 20 wide.

import { el, svg } from "./dom.js";

export const SEVERITIES = ["alarm", "warning", "info"];

export const SHAPES = {
  alarm: { body: "M6 .5h8L19.5 6v8L14 19.5H6L.5 14V6z", mark: "M7.5 5.5v5M7.5 14.5v0M12.5 5.5v5M12.5 14.5v0" },
  warning: { body: "M10 .5 20 19H0z", mark: "M10 7.5v4.5M10 15.8v0" },
  info: { body: "M10 1.5a8.5 8.5 0 1 0 .01 0z", mark: "M10 6v0M10 9.5v5" },
};

export const symbol = (severity) =>
  svg(
    "svg",
    { class: `symbol ${severity}`, viewBox: "0 0 20 20", "aria-hidden": "true" },
    Object.entries(SHAPES[severity]).map(([part, d]) => svg("path", { class: part, d })),
  );

export const badge = (severity) => [symbol(severity), el("span", { class: `severity ${severity}` }, severity)];
