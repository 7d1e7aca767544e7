// The what-if sliders. While one estimate is on its way, only the last values are kept for next.
import { ask } from "./server.js";

const form = document.getElementById("sliders");
const shown = document.getElementById("estimate");
const sliders = Array.from(form.querySelectorAll("[type=range]"));
const wanted = () => `${form.dataset.estimate}?${new URLSearchParams(new FormData(form))}`;
let fetching = false;

async function follow() {
  for (const slider of sliders) {
    slider.ariaValueText = JSON.parse(slider.dataset.texts)[slider.value];
    slider.nextElementSibling.textContent = slider.ariaValueText;
    slider.nextElementSibling.classList.toggle("moved", slider.value !== slider.defaultValue);
  }
  form.querySelector(".primary").disabled = sliders.every(one => one.value === one.defaultValue);
  if (fetching) return;
  shown.ariaBusy = fetching = true;
  for (let asked; asked !== wanted();) {
    const response = await ask((asked = wanted()));
    // The server has escaped it, as it does a whole page.
    shown.innerHTML = response ? await response.text() : "";
  }
  shown.ariaBusy = fetching = false;
}

form.addEventListener("input", follow);
form.addEventListener("reset", () => setTimeout(follow));
addEventListener("pageshow", follow);
