// The slider. While one moment is being fetched, only the last that it passes is kept for next.
import { ask } from "./server.js";

const form = document.getElementById("clock");
const slider = form.querySelector("[type=range]");
let fetching = false;
let timer;

const wanted = () => `?${new URLSearchParams(new FormData(form))}`;

async function follow() {
  fetching = true;
  for (let shown; shown !== wanted();) {
    const response = await ask(`${(shown = wanted())}&part=yes`);
    if (!response) break;
    if (response.status === 202) return location.replace(shown);
    // The server has escaped it, as it does a whole page.
    document.getElementById("moment").innerHTML = await response.text();
    slider.ariaValueText = document.querySelector("#moment h2")?.textContent ?? null;
    // Safari allows only so many changes of the address.
    clearTimeout(timer);
    timer = setTimeout(() => history.replaceState(null, "", shown), 400);
  }
  fetching = false;
}

slider.addEventListener("input", () => {
  form.elements.at.value = slider.value;
  if (!fetching) follow();
});
form.elements.replication?.addEventListener("change", () => fetching || follow());
// After Back, the controls may hold what was typed for the next page.
addEventListener("pageshow", event => event.persisted && !fetching && follow());
