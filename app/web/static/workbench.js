// What any page may have: jobs to follow, files to take, and forms that help.
import { ask, pause, trouble } from "./server.js";

const all = selector => Array.from(document.querySelectorAll(selector));

async function followJobs() {
  const count = document.getElementById("unfinished");
  const views = all("[data-job]");
  while (!count.hidden || views.length) {
    const response = await ask("/jobs/status");
    const jobs = response && (await response.json());
    if (jobs) {
      count.textContent = Object.keys(jobs).length;
      count.hidden = count.textContent === "0";
      if (views.some(view => !jobs[view.dataset.job])) return location.reload();
      views.forEach(view => showJob(view, jobs[view.dataset.job]));
    }
    await pause(jobs && views.length ? 500 : 2500);
  }
}

function showJob(view, job) {
  for (const part of view.querySelectorAll("[data-show]")) {
    if (part.textContent !== job[part.dataset.show]) part.textContent = job[part.dataset.show];
  }
  const bar = view.querySelector("progress");
  if (job.share === null) bar?.removeAttribute("value");
  else bar?.setAttribute("value", job.share);
}

// A server that refuses a file in mid-upload looks to the browser like one that has died.
function isSmallEnough(input) {
  const [size, most] = [input.files[0]?.size ?? 0, Number(input.dataset.most)];
  const refusal = `That file has ${Math.ceil(size / 1e6)} MB, and the workbench takes ${most / 1e6}. `
    + "Take a shorter period or fewer columns, or use the commands, which read up to 1 GB.";
  trouble(size > most ? refusal : "");
  if (size > most) input.value = "";
  return size <= most;
}

function takeFiles() {
  for (const input of all("input[type=file]")) {
    input.addEventListener("change", () => {
      if (!isSmallEnough(input) || !input.files.length) return;
      input.parentElement.querySelector("[type=radio]")?.click();
      if (input.form.matches(".drop")) input.form.requestSubmit();
    });
  }
  const input = document.querySelector("input[type=file]");
  if (!input) return;
  const mark = on => document.body.classList.toggle("dragging", on);
  document.addEventListener("dragover", event => { event.preventDefault(); mark(true); });
  document.addEventListener("dragleave", () => mark(false));
  document.addEventListener("drop", event => {
    event.preventDefault();
    mark(false);
    if (event.dataTransfer.files.length > 1) return trouble("Drop one file at a time.");
    input.files = event.dataTransfer.files;
    input.dispatchEvent(new Event("change"));
  });
}

// A choice by mouse takes effect at once. Arrow keys pass through the others, so they wait for Enter.
function submitOnChange(form) {
  let byKeys = false;
  const submit = control => {
    sessionStorage.setItem("focus", JSON.stringify([control.id, scrollY]));
    form.requestSubmit();
  };
  form.addEventListener("pointerdown", () => { byKeys = false; });
  form.addEventListener("keydown", event => {
    byKeys = event.key !== " ";
    if (event.key !== "Enter" || !event.target.matches("select, [data-enter]")) return;
    event.preventDefault();
    if (event.target.dataset.enter) document.getElementById(event.target.dataset.enter).click();
    else submit(event.target);
  });
  form.addEventListener("change", ({ target }) => {
    if (target.matches("select, [type=checkbox]") && !byKeys) submit(target);
  });
  const [id, top] = JSON.parse(sessionStorage.getItem("focus")) ?? [];
  sessionStorage.removeItem("focus");
  if (!id || document.querySelector("div.problems")) return;
  scrollTo(0, top);
  document.getElementById(id)?.focus();
}

function pickTwo(form) {
  const button = form.querySelector("button");
  const ticked = () => Array.from(form.elements).filter(input => input.checked);
  const update = () => { if (button) button.disabled = ticked().length !== 2; };
  document.addEventListener("change", update);
  addEventListener("pageshow", update);
  update();
}

const changesOf = form => new URLSearchParams(
  Array.from(new FormData(form)).filter(([name]) => /^(key|value|point|how)\d?$/.test(name)));

// Says what the values will be taken for. An answer that a later one has overtaken is dropped.
function preview(line) {
  const form = line.closest("form");
  const address = () => `${line.dataset.preview}&${changesOf(form)}`;
  const update = async () => {
    const asked = address();
    await pause(200);
    const answer = asked === address() && (await ask(asked));
    const { said, is_fault } = answer ? await answer.json() : {};
    if (!answer || asked !== address()) return;
    line.textContent = said;
    line.classList.toggle("fault", Boolean(is_fault));
  };
  form.addEventListener("input", update);
  addEventListener("pageshow", () => form.elements.value1.value && update());
}

function explainChange(change) {
  const [select, value, help] = change.children;
  const update = () => {
    help.textContent = select.selectedOptions[0].dataset.help ?? "";
    value.disabled = !select.value;
  };
  select.addEventListener("change", update);
  addEventListener("pageshow", update);
  update();
}

// A second click must not queue a second job.
function submitOnce() {
  let last = 0;
  document.addEventListener("submit", event => {
    const question = event.target.dataset.confirm;
    if (event.defaultPrevented || event.target.getAttribute("method") !== "post") return;
    if (Date.now() - last < 1500 || (question && !confirm(question))) event.preventDefault();
    else last = Date.now();
  });
}

followJobs();
takeFiles();
submitOnce();
all("[data-submit-on-change]").forEach(submitOnChange);
all("[data-picks]").forEach(pickTwo);
all(".change").forEach(explainChange);
all("[data-preview]").forEach(preview);
// Another point of a sweep has other values to start from.
all("[data-reload]").forEach(select => select.addEventListener("change", () => {
  location.replace(`${location.pathname}?${changesOf(select.form)}#what-if`);
}));
for (const input of all("[data-keep]")) {
  input.value = sessionStorage.getItem(input.dataset.keep) ?? "";
  input.addEventListener("input", () => sessionStorage.setItem(input.dataset.keep, input.value));
}
all("[data-copy]").forEach(button => button.addEventListener("click", async () => {
  await navigator.clipboard.writeText(document.getElementById(button.dataset.copy).textContent);
  button.textContent = "Copied";
}));
document.querySelector("#query textarea")?.addEventListener("keydown", event => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) event.target.form.requestSubmit();
});
if (document.querySelector("[data-ask-again]")) {
  // Only a page that is ready replaces this one, so it does not flicker.
  while ((await ask(location.href))?.status === 202) await pause(200);
  location.reload();
}
