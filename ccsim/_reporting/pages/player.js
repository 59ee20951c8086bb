const controls = document.querySelector(".controls");
const slider = controls.querySelector("input");
const [back, next] = controls.querySelectorAll("button");
const steps = document.querySelectorAll(".step");

function show(number) {
  slider.value = number;
  steps.forEach((step, n) => { step.hidden = n !== slider.valueAsNumber; });
  slider.setAttribute("aria-valuetext", steps[slider.value].querySelector("h3").textContent);
}

slider.addEventListener("input", () => show(slider.value));
back.addEventListener("click", () => show(slider.valueAsNumber - 1));
next.addEventListener("click", () => show(slider.valueAsNumber + 1));
controls.hidden = steps.length < 2;
show(1);
