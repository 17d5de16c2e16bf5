// The operator: their token and name, and what they do about alerts.

import { get, pause, post, request, storeToken, storedToken } from "./api.js";
import { byId, el, toast } from "./dom.js";
import * as words from "./words.js";

const NAME = "wakewatch.operator";
const SOUND = "wakewatch.sound";

export class Operator {
  mayAct = false;
  #book;

  constructor(book) {
    this.#book = book;
    byId("show-operator").onclick = () => this.#askName();
    byId("forget-token").onclick = () => {
      storeToken(null);
      location.reload();
    };
  }

  get wantsSound() {
    return localStorage.getItem(SOUND) === "true";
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
    return attempt(async () => this.#book.put(await post(`alerts/${alert.id}/acknowledge`, { by: name(), note: note || null })));
  }

  suppress(alert) {
    const { mmsi, kind } = alert;
    const scopes = [[`${words.kind(kind)}, for ${mmsi == null ? "everything" : "every vessel"}`, { kind }]];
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
      localStorage.setItem(SOUND, sound.checked);
      localStorage.setItem(NAME, operator.value.trim());
      this.#showName();
    });
    form.elements.operator.value = name() ?? "";
    form.elements.sound.checked = this.wantsSound;
  }

  #showName() {
    byId("show-operator").textContent = this.mayAct ? (name() ?? this.holder ?? "Operator") : "Read only";
  }
}

const name = () => localStorage.getItem(NAME) || null;

const attempt = (action) => action().catch((error) => toast(`Not done: ${error.message}`));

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
