// Sends each edit as it is typed. Until the server has it, it also waits in this tab's storage.
import { ask, pause, trouble } from "./server.js";
import { tab } from "./tab.js";

const editor = document.getElementById("editor");
const draft = editor.dataset.draft;
const preview = document.getElementById("preview");
const inputs = new Map(Array.from(editor.querySelectorAll("[data-cell]"), input => [input.id, input]));
const decimal = (1.5).toLocaleString().includes(",") ? "," : ".";
// By cell: what the server had, and what the user has typed.
const unsent = JSON.parse(sessionStorage.getItem(draft)) ?? {};
let sending = Promise.resolve(true);
let isStuck = false;
let timer;

const textOf = input => (input.type === "checkbox" ? (input.checked ? "yes" : "") : input.value);
const oneLine = text => text.replace(/[\r\n]/g, "");
const remember = () => sessionStorage.setItem(draft, JSON.stringify(unsent));

function setText(input, text) {
  if (input.type === "checkbox") input.checked = text !== "";
  else if (input.value !== oneLine(text)) input.value = text;
}

function show(answer) {
  for (const cell of answer.cells.filter(cell => !unsent[cell.key])) {
    const input = inputs.get(cell.key);
    input.dataset.cell = cell.text;
    setText(input, cell.text);
    input.classList.toggle("edited", cell.is_edited);
    input.classList.toggle("starting", cell.is_starting);
    input.ariaInvalid = cell.fault ? "true" : null;
    document.getElementById(`${cell.key}/fault`)?.replaceChildren(cell.fault);
  }
  // The server has escaped these, as it does a whole page.
  for (const part of ["status", "notes", "step", "chart"]) {
    const element = document.getElementById(`draft-${part}`);
    if (element && element.innerHTML.trim() !== answer[part].trim()) element.innerHTML = answer[part];
  }
}

async function exchange() {
  const cells = structuredClone(unsent);
  const response = await ask(`${draft}/cells`, { cells, tab, shown: [...inputs.keys()] });
  isStuck = !response;
  if (isStuck) {
    document.getElementById("draft-status").textContent = "Your last edits are only in this tab";
    if (response === null) later(3000);
    return response;
  }
  const answer = await response.json();
  for (const [key, [, text]] of Object.entries(cells)) {
    if (unsent[key]?.[1] === text) delete unsent[key];
    else if (unsent[key]) unsent[key][0] = text;
  }
  remember();
  show(answer);
  return true;
}

// One exchange at a time, so that an old answer cannot follow a newer one.
function send() {
  clearTimeout(timer);
  return (sending = sending.then(exchange));
}

function later(milliseconds) {
  clearTimeout(timer);
  timer = setTimeout(send, milliseconds);
}

async function paste(block) {
  if (!(await send())) return;
  const response = await ask(`${draft}/paste`, { ...block, tab, decimal });
  const answer = response && (await response.json());
  if (answer?.preview) return showPreview(block, answer);
  preview.close();
  if (answer?.problems.length) trouble(answer.problems.join(" "));
  else if (answer) reloadAt(block.cell);
}

// A block in doubt is taken only as it was shown. Each choice shows it anew.
function showPreview(block, answer) {
  const focused = document.activeElement.name;
  preview.innerHTML = answer.preview;
  const { headed, adds, take } = preview.querySelector("form").elements;
  const again = revision => paste({ ...block, headed: headed.checked, adds: Boolean(adds?.checked), revision });
  preview.onchange = () => again(null);
  take.onclick = () => {
    take.disabled = true;
    again(answer.revision);
  };
  if (preview.open) ({ headed, adds }[focused] ?? take).focus();
  else preview.showModal();
}

function reloadAt(cell) {
  history.replaceState(null, "", `#${cell}`);
  location.reload();
}

function moveBy(input, rows) {
  const cell = input.closest("td");
  const row = cell.closest("tbody").rows[cell.parentElement.sectionRowIndex + rows];
  const next = row?.cells[cell.cellIndex].querySelector("input");
  next?.focus();
  next?.select();
}

function note(input) {
  unsent[input.id] = [unsent[input.id]?.[0] ?? oneLine(input.dataset.cell), textOf(input)];
  remember();
  later(400);
}

editor.addEventListener("input", ({ target }) => {
  if (!isStuck) trouble("");
  if (inputs.has(target.id)) note(target);
});
editor.addEventListener("change", ({ target }) => unsent[target.id] && send());

editor.addEventListener("paste", event => {
  const { target } = event;
  const text = event.clipboardData.getData("text/plain");
  const grid = target.closest(".cells");
  // A spreadsheet ends even one cell with a line break.
  if (!target.dataset.replaces && !(grid && /[\t\r\n]/.test(text))) return;
  event.preventDefault();
  paste({ cell: target.dataset.replaces ?? target.id, text, find: grid?.dataset.find ?? "", replaces: !grid });
});

editor.addEventListener("keydown", event => {
  const rows = { ArrowUp: -1, ArrowDown: 1, Enter: event.shiftKey ? -1 : 1 }[event.key];
  if (!rows || !event.target.matches(".cells input")) return;
  event.preventDefault();
  moveBy(event.target, rows);
});

// The next page is made on the server, which must have the edits by then.
document.addEventListener("click", async event => {
  const link = event.target.closest("a[href]");
  const more = link?.hasAttribute("data-more");
  if (!link || event.ctrlKey || event.metaKey || !(more || Object.keys(unsent).length)) return;
  event.preventDefault();
  if ((await send()) === null) return;
  if (link.pathname + link.search === location.pathname + location.search) reloadAt(link.hash.slice(1));
  else location.assign(link.href);
});

document.getElementById("save").addEventListener("submit", async event => {
  if (!Object.keys(unsent).length) return;
  event.preventDefault();
  if (!(await send())) return;
  await pause(0); // a form takes no new submission while its last one is being handled
  event.target.requestSubmit(event.submitter);
});

document.addEventListener("keydown", event => {
  if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  document.getElementById("save").requestSubmit();
});

// What is discarded must not be sent after all, as the page is left.
addEventListener("submit", event => {
  if (event.defaultPrevented || !event.target.elements.tab) return;
  clearTimeout(timer);
  for (const key of Object.keys(unsent)) delete unsent[key];
  remember();
});

// A tab that is closed takes its storage with it.
addEventListener("pagehide", () => {
  if (Object.keys(unsent).length) ask(`${draft}/cells`, { cells: unsent, tab, shown: [] }, { keepalive: true });
});
addEventListener("beforeunload", event => {
  if (Object.keys(unsent).length && isStuck) event.preventDefault();
});
addEventListener("focus", send); // another tab may have edited too

// Some keys may have been quicker than this script.
for (const input of inputs.values()) if (textOf(input) !== oneLine(input.dataset.cell)) note(input);
for (const [key, [, text]] of Object.entries(unsent)) if (inputs.has(key)) setText(inputs.get(key), text);
if (Object.keys(unsent).length) send();
const wanted = location.hash === "#last"
  ? editor.querySelector(".cells tbody tr:nth-last-child(3) input")
  : inputs.get(location.hash.slice(1));
wanted?.focus();
