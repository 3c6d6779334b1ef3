// The alarms that are ticked. A tick belongs to an alarm's id and revision, and never to a place in the list.

const boxes = () => [...document.querySelectorAll("[data-alarm]")];
export const chosenAlarms = () => boxes().filter((box) => box.checked);

export function showChosen() {
  for (const box of boxes()) box.checked = Boolean(history.state?.chosen?.includes(box.id));
  const button = document.querySelector(".bulk button");
  if (!button) return;
  button.disabled = !chosenAlarms().length;
  document.getElementById("choose-all").checked = boxes().every((box) => box.checked);
}

document.addEventListener("change", ({ target }) => {
  if (!target.matches("#choose-all, [data-alarm]")) return;
  if (target.matches("#choose-all")) for (const box of boxes()) box.checked = target.checked;
  history.replaceState({ chosen: chosenAlarms().map((box) => box.id) }, "");
  showChosen();
});
addEventListener("pageshow", showChosen);
