// An optional sound for a new critical alarm.

const button = document.getElementById("sound");
const waiting = () => JSON.parse(document.getElementById("updated").dataset.critical);
let audio = null;

function show() {
  const isOn = localStorage.getItem("sound") === "on";
  audio ??= isOn ? new AudioContext() : null;
  button.setAttribute("aria-pressed", isOn);
  // A browser keeps a page silent until it has been touched.
  button.textContent = !isOn ? "Sound off" : audio.state === "running" ? "Sound on" : "Sound: click to allow";
  if (audio) audio.onstatechange = show;
}

function chime() {
  for (const [index, pitch] of [880, 660, 880, 660].entries()) {
    const tone = new OscillatorNode(audio, { frequency: pitch });
    tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
    tone.start(audio.currentTime + 0.25 * index);
    tone.stop(audio.currentTime + 0.25 * index + 0.2);
  }
}

// What has been heard is kept for the tab, so an alarm that came between two pages still sounds.
export function soundIfNew() {
  const heard = JSON.parse(sessionStorage.getItem("heard")) ?? waiting();
  sessionStorage.setItem("heard", JSON.stringify(waiting()));
  if (localStorage.getItem("sound") === "on" && waiting().some((mark) => !heard.includes(mark))) chime();
}

button.addEventListener("click", () => {
  const turnOn = button.textContent !== "Sound on";
  localStorage.setItem("sound", turnOn ? "on" : "off");
  show();
  if (turnOn) chime();
});
document.addEventListener("click", () => audio?.resume());
show();
soundIfNew();
