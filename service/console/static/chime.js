// A short tone for a new alert: one note for a warning, three higher ones for an alarm.

const NOTE_S = 0.22;
let audio;
let busyUntil = 0;

export function chime(severity) {
  audio ??= new AudioContext();
  audio.resume(); // a browser allows sound once someone has used the page
  if (audio.currentTime < busyUntil && severity !== "alarm") return;
  const [frequency, notes] = severity === "alarm" ? [990, 3] : [660, 1];
  const [tone, volume] = [new OscillatorNode(audio, { frequency }), new GainNode(audio, { gain: 0 })];
  for (let note = 0; note < notes; note++) {
    volume.gain.setValueAtTime(0.25, audio.currentTime + note * NOTE_S);
    volume.gain.exponentialRampToValueAtTime(0.005, audio.currentTime + (note + 0.95) * NOTE_S);
  }
  tone.connect(volume).connect(audio.destination);
  tone.start();
  tone.stop((busyUntil = audio.currentTime + notes * NOTE_S));
}
