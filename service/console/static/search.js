// Finds a vessel by part of its name, MMSI, call sign or IMO number.

import { get } from "./api.js";
import { byId, el } from "./dom.js";
import { chooseVessel } from "./link.js";
import * as words from "./words.js";

const MOST_RESULTS = 10;

export function startSearch() {
  const [input, list] = [byId("search-text"), byId("search-results")];
  let [found, highlighted, pending] = [[], 0, null];

  function draw(isShown, emptyText = "No vessel matches") {
    const option = (vessel, at) =>
      el(
        "li",
        { id: `found-${at}`, role: "option", "aria-selected": at === highlighted, onmousedown: () => choose(vessel) },
        el("span", {}, vessel.name ?? "Name not known"),
        el("span", { class: "note" }, [vessel.call_sign, words.mmsi(vessel.mmsi)].filter(Boolean).join(" · ")),
      );
    list.replaceChildren(...(found.length ? found.map(option) : [el("li", { class: "note" }, emptyText)]));
    list.hidden = !isShown;
    input.setAttribute("aria-expanded", isShown);
    input.setAttribute("aria-activedescendant", isShown && found.length ? `found-${highlighted}` : "");
  }

  function choose(vessel) {
    chooseVessel(vessel.mmsi);
    [input.value, found] = ["", []];
    input.blur();
  }

  async function search() {
    const name = input.value.trim();
    const page = name ? await get("vessels", { name, limit: MOST_RESULTS }).catch(() => null) : { items: [] };
    if (name !== input.value.trim()) return;
    [found, highlighted] = [page?.items ?? [], 0];
    draw(name !== "" && document.activeElement === input, page ? undefined : "The service does not answer");
  }

  input.oninput = input.onfocus = () => void (pending = search());
  input.onblur = () => draw(false);
  input.addEventListener("keydown", async (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && found.length) {
      event.preventDefault();
      highlighted = (highlighted + step + found.length) % found.length;
      draw(true);
    } else if (event.key === "Enter") {
      await pending;
      if (found.length) choose(found[highlighted]);
    } else if (event.key === "Escape") {
      input.blur();
    }
  });
}
