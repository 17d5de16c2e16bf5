// Sound, and the window's title. A warning sounds once; an alarm sounds and flashes until it is acknowledged.

import { byId } from "./dom.js";

const SOUND = "wakewatch.sound";
const NOTE_S = 0.22;
const ALARM_EVERY_S = 3;
const FLASH_MS = 800;

export class Siren {
  #audio = new AudioContext();
  #loop = null;
  #quietUntil = 0;
  #state = { waiting: 0, isAlarm: false, isBlind: false };
  #isLit = false;

  constructor() {
    // A browser allows sound once someone has used the page.
    for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => this.#audio.resume(), { capture: true });
    this.#audio.onstatechange = () => this.#apply();
    setInterval(() => {
      this.#isLit = !this.#isLit;
      this.#apply();
    }, FLASH_MS);
  }

  get isOn() {
    return localStorage.getItem(SOUND) !== "false";
  }

  set isOn(isOn) {
    localStorage.setItem(SOUND, isOn);
    this.#apply();
  }

  update(state) {
    if (state.isBlind && !this.#state.isBlind) this.chime();
    this.#state = state;
    this.#apply();
  }

  chime() {
    const audio = this.#audio;
    if (!this.isOn || this.#loop || audio.state !== "running" || audio.currentTime < this.#quietUntil) return;
    this.#quietUntil = audio.currentTime + 2 * NOTE_S;
    this.#play(660, 1, false);
  }

  #apply() {
    const { waiting, isAlarm, isBlind } = this.#state;
    const flash = this.#isLit && ((isBlind && "⚠ NOT WATCHING ⚠") || (isAlarm && "⚠ ALARM ⚠"));
    document.title = flash || (waiting ? `(${waiting}) Wakewatch` : "Wakewatch");
    byId("sound-notice").hidden = !this.isOn || this.#audio.state === "running";
    byId("sound-off").hidden = this.isOn;
    // A loop and not a timer, which a browser slows down in a hidden tab.
    if (isAlarm && this.isOn) this.#loop ??= this.#play(990, 3, true);
    else this.#loop = this.#loop?.stop();
  }

  #play(frequency, notes, loop) {
    const { sampleRate } = this.#audio;
    const buffer = new AudioBuffer({ length: sampleRate * ALARM_EVERY_S, sampleRate });
    const samples = buffer.getChannelData(0);
    for (let at = 0; at < notes * NOTE_S * sampleRate; at++) {
      const seconds = at / sampleRate;
      samples[at] = 0.3 * Math.exp((-4 * (seconds % NOTE_S)) / NOTE_S) * Math.sin(2 * Math.PI * frequency * seconds);
    }
    const source = new AudioBufferSourceNode(this.#audio, { buffer, loop });
    source.connect(this.#audio.destination);
    source.start();
    return source;
  }
}
