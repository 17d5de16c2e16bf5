// Day and night. The choice is remembered, and until there is one the system's is followed.

import { byId } from "./dom.js";

const CHOICE = "wakewatch.theme";
const root = document.documentElement;

/** Sends "change". */
export const theme = new EventTarget();

export const colour = (name) => getComputedStyle(root).getPropertyValue(`--${name}`);

/** How much larger than on a laptop everything is drawn. */
export const magnification = () => parseFloat(getComputedStyle(root).fontSize) / 14;

export function switchTheme() {
  localStorage.setItem(CHOICE, root.dataset.theme === "night" ? "day" : "night");
  apply();
}

function apply() {
  root.dataset.theme = localStorage.getItem(CHOICE) ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "night" : "day");
  byId("switch-theme").textContent = root.dataset.theme === "night" ? "Day" : "Night";
  theme.dispatchEvent(new Event("change"));
}

apply();
