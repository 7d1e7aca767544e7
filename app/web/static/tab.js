// Names this tab, so that to discard in it leaves what another has typed.
// The name is stored only between pages, as a duplicated tab gets a copy of the storage.
export const tab = sessionStorage.getItem("tab") ?? Math.random().toString(36).slice(2);

sessionStorage.removeItem("tab");
addEventListener("pageshow", () => sessionStorage.removeItem("tab"));
addEventListener("pagehide", () => sessionStorage.setItem("tab", tab));
for (const input of document.querySelectorAll("input[name=tab]")) input.value = tab;
