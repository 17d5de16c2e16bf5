// Single keys for what a watch officer does most.

import { byId, el } from "./dom.js";

/** Each shortcut is [keys, what it does, action]. */
export function startKeyboard(shortcuts) {
  const cap = (key) => ({ ArrowDown: "↓", ArrowUp: "↑", Escape: "Esc" })[key] ?? key.toUpperCase();
  for (const [keys, purpose] of shortcuts) {
    byId("keys").append(el("dt", {}, keys.map((key) => [el("kbd", {}, cap(key)), " "])), el("dd", {}, purpose));
  }
  addEventListener("keydown", (event) => {
    const { target } = event;
    const isTyping = target.closest("input:not([type=checkbox], [type=range]), select") || document.querySelector("dialog[open]");
    const usesArrows = target.closest("#map, #playback") && event.key.startsWith("Arrow");
    if (isTyping || usesArrows || event.ctrlKey || event.metaKey || event.altKey) return;
    const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    const shortcut = shortcuts.find(([keys]) => keys.includes(key));
    if (!shortcut) return;
    event.preventDefault();
    shortcut[2]();
  }, { capture: true });
}
