// The slider. While one moment is being fetched, only the last that it passes is kept for next.
import { ask } from "./server.js";

const form = document.getElementById("clock");
const slider = form.querySelector("[type=range]");
let fetching = false;

async function follow() {
  fetching = true;
  for (let shown; shown !== slider.value;) {
    shown = slider.value;
    const address = new URL(location.href);
    address.searchParams.set("at", shown);
    const response = await ask(`${address}&part=yes`);
    if (!response) break;
    if (response.status === 202) return location.replace(address);
    // The server has escaped it, as it does a whole page.
    document.getElementById("moment").innerHTML = await response.text();
    slider.ariaValueText = document.querySelector("#moment h2").textContent;
    history.replaceState(null, "", address);
  }
  fetching = false;
}

slider.addEventListener("input", () => {
  form.elements.at.value = slider.value;
  if (!fetching) follow();
});
