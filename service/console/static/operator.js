// The operator: their token and name, and what they do about alerts, zones and the watch list.

import { get, pause, post, request, storeToken, storedToken } from "./api.js";
import { byId, el, toast } from "./dom.js";
import * as words from "./words.js";
import { loadZones } from "./zones.js";

const NAME = "wakewatch.operator";

export class Operator {
  mayAct = false;
  /** The watch list. */
  watched = [];
  #book;
  #siren;

  constructor(book, siren) {
    this.#book = book;
    this.#siren = siren;
    byId("show-operator").onclick = byId("sound-off").onclick = () => this.#askName();
    byId("forget-token").onclick = () => {
      storeToken(null);
      location.reload();
    };
  }

  /** Returns once the service has let us in. */
  async signIn(onFailure) {
    for (;;) {
      try {
        const access = await get("access");
        this.mayAct = access.role === "operator";
        this.holder = access.token_holder;
        return this.#showName();
      } catch (error) {
        if (error.status === 401) await askToken();
        else await (onFailure(error), pause(2000));
      }
    }
  }

  acknowledge(alert, note) {
    return this.#act(alert, "acknowledge", { note: note || null });
  }

  acknowledgeSeveral(alerts) {
    return attempt(async () => {
      const { items } = await post("alerts/acknowledge", { ids: alerts.map((alert) => alert.id), by: name() });
      for (const alert of items) this.#book.put(alert);
    });
  }

  addNote(alert, note) {
    return this.#act(alert, "notes", { note });
  }

  judge(alert, verdict) {
    return this.#act(alert, "verdict", { verdict });
  }

  /** It throws what the service says, like `deleteZone`. */
  async saveZone(zone) {
    await request(`zones/${encodeURIComponent(zone.id)}`, { method: "PUT", query: { by: name() }, body: zone });
    await loadZones();
  }

  async deleteZone(id) {
    await request(`zones/${encodeURIComponent(id)}`, { method: "DELETE", query: { by: name() } });
    await loadZones();
  }

  watch(mmsi, isWanted) {
    return attempt(async () => {
      await request(`watch-list/${mmsi}`, isWanted ? { method: "PUT", query: { by: name() } } : { method: "DELETE" });
      await this.loadWatchList();
    });
  }

  async loadWatchList() {
    this.watched = (await get("watch-list")).items;
  }

  #act(alert, route, body) {
    return attempt(async () => this.#book.put(await post(`alerts/${alert.id}/${route}`, { ...body, by: name() })));
  }

  suppress(alert) {
    const { mmsi, kind } = alert;
    const scopes = kind === "distress" ? [] : [[`${words.kind(kind)}, for ${mmsi == null ? "everything" : "every vessel"}`, { kind }]];
    if (mmsi != null) {
      scopes.unshift([`${words.kind(kind)}, for ${words.vessel(alert)}`, { mmsi, kind }], [`All alerts for ${words.vessel(alert)}`, { mmsi }]);
    }
    const form = open("suppress-dialog", ({ scope, duration, note }) =>
      attempt(() => post("suppressions", { ...scopes[scope.value][1], duration_s: +duration.value, note: note.value || null, by: name() })),
    );
    form.elements.scope.replaceChildren(...scopes.map(([text], value) => el("option", { value }, text)));
  }

  lift(suppression) {
    return attempt(() => request(`suppressions/${suppression.id}`, { method: "DELETE", query: { by: name() } }));
  }

  #askName() {
    byId("forget-token").hidden = !storedToken();
    const form = open("operator-dialog", ({ operator, sound }) => {
      this.#siren.isOn = sound.checked;
      localStorage.setItem(NAME, operator.value.trim());
      this.#showName();
    });
    form.elements.operator.value = name() ?? "";
    form.elements.sound.checked = this.#siren.isOn;
  }

  #showName() {
    byId("show-operator").textContent = this.mayAct ? (name() ?? this.holder ?? "Operator") : "Read only";
  }
}

const name = () => localStorage.getItem(NAME) || null;

/** Gives true if it was done. */
const attempt = (action) => action().then(() => true, (error) => toast(`Not done: ${error.message}`));

function open(id, submitted) {
  const form = byId(id).querySelector("form");
  form.reset();
  form.onsubmit = () => void submitted(form.elements);
  byId(id).showModal();
  return form;
}

function askToken() {
  byId("token-reason").textContent = storedToken() ? "That token was refused." : "This service needs a read or operator token.";
  open("token-dialog", ({ token, remember }) => storeToken(token.value, remember.checked));
  return new Promise((resolve) => byId("token-dialog").addEventListener("close", resolve, { once: true }));
}
