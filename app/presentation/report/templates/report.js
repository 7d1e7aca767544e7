"use strict";
const collator = new Intl.Collator(undefined, { numeric: true });

for (const block of document.querySelectorAll(".sortable")) {
  const body = block.querySelector("tbody");
  const rows = Array.from(body.rows);
  const headers = block.querySelectorAll("thead th");

  headers.forEach((header, column) => header.addEventListener("click", () => {
    const sign = header.ariaSort === "ascending" ? -1 : 1;
    headers.forEach(other => other.removeAttribute("aria-sort"));
    header.ariaSort = sign > 0 ? "ascending" : "descending";
    const number = row => Number(row.cells[column].dataset.key ?? -Number.MAX_VALUE);
    const text = row => row.cells[column].textContent;
    rows.sort((a, b) => sign * (number(a) - number(b) || collator.compare(text(a), text(b))));
    body.append(...rows);
  }));

  block.querySelector("input").addEventListener("input", event => {
    const words = event.target.value.toLowerCase().split(/\s+/).filter(Boolean);
    for (const row of rows) {
      const text = Array.from(row.cells, cell => cell.textContent).join(" ").toLowerCase();
      row.hidden = !words.every(word => text.includes(word));
    }
    const shown = rows.filter(row => !row.hidden).length;
    block.querySelector("output").textContent = words.length ? `${shown} of ${rows.length} rows` : "";
  });
}
