// Tariff forms work without this. It hides what does not apply, and keeps sample bills up to date.
const TYPING_PAUSE = 350;

function answerTo(form, name) {
  const field = form.elements[name];
  if (!field || field.disabled) return "";
  return field.type === "checkbox" ? (field.checked ? "yes" : "") : field.value.trim();
}

// A condition is `name=one|other`, where * is any answer. What is hidden is not sent.
function showWhatApplies(form) {
  for (const part of form.querySelectorAll("[data-when]")) {
    const [name, wanted] = part.dataset.when.split("=");
    const answer = answerTo(form, name);
    part.hidden = wanted === "*" ? !answer : !wanted.split("|").includes(answer);
    for (const field of part.querySelectorAll("input, select, textarea")) {
      field.disabled = Boolean(field.closest("[hidden]"));
    }
  }
}

function showChange(field) {
  const row = field.closest("[data-old]");
  if (!row) return;
  const old = Number(row.dataset.old);
  const change = (parseFloat(field.value.replace(/[$,\s]/g, "")) - old) / Math.abs(old);
  const style = { style: "percent", minimumFractionDigits: 1, signDisplay: "always" };
  row.querySelector("output").value = change && Number.isFinite(change) ? change.toLocaleString("en-US", style) : "";
}

let latest = 0;
let isRedrawDue = false;

// Null if the request failed, or a later one has been sent.
async function ask(form, name, value) {
  const body = new FormData(form);
  const turn = ++latest;
  body.set(name, value);
  const response = await fetch(location.href, { method: "POST", body }).catch(() => null);
  const text = response?.ok && !response.redirected ? await response.text() : null;
  return text && turn === latest ? new DOMParser().parseFromString(text, "text/html") : null;
}

async function refreshSamples(form) {
  const page = await ask(form, "preview", "");
  if (page) document.getElementById("samples").replaceChildren(...page.body.childNodes);
}

// For a row more or a class less, or an answer that changes the other questions.
async function redraw(form, action, value) {
  clearTimeout(pause);
  const page = await ask(form, action, value);
  if (!page) return;
  const open = [...form.querySelectorAll("details[open]")].map((section) => section.id);
  isRedrawDue = false;
  const { id: focusId, selectionStart, selectionEnd } = value ? {} : document.activeElement;
  const known = new Set([...form.elements].map((field) => field.name));
  for (const field of page.querySelectorAll("#questions [name]")) {
    const typed = form.elements[field.name];
    if (!typed || field.tagName === "BUTTON") continue;
    if (field.type === "checkbox") field.checked = typed.checked;
    else field.value = typed.value;
  }
  document.getElementById("questions").replaceWith(page.getElementById("questions"));
  for (const id of open) document.getElementById(id)?.setAttribute("open", "");
  showWhatApplies(form);
  const added = [...form.elements].find((field) => field.type === "text" && !field.disabled && !known.has(field.name));
  const focused = value ? added : document.getElementById(focusId);
  focused?.focus();
  if (selectionStart != null) focused?.setSelectionRange(selectionStart, selectionEnd);
  refreshSamples(form);
}

// The browser keeps this with the page's place in its history, so a save after Back is told from a new one.
function markVisit(field) {
  const visit = history.state?.visit || field.value || Math.random().toString(36).slice(2);
  history.replaceState({ visit }, "");
  field.value = visit;
}

let pause;
for (const form of document.querySelectorAll(".tariff form")) {
  if (form.elements.visit) markVisit(form.elements.visit);
  showWhatApplies(form);
  form.addEventListener("input", ({ target }) => {
    showWhatApplies(form);
    showChange(target);
    if (!document.getElementById("samples")) return;
    clearTimeout(pause);
    // A redraw stays due until one has arrived, so that typing on does not lose it.
    isRedrawDue ||= "redraws" in target.dataset;
    const update = () => (isRedrawDue ? redraw(form, "add", "") : refreshSamples(form));
    pause = setTimeout(update, target.type === "text" ? TYPING_PAUSE : 0);
  });
  form.addEventListener("submit", (event) => {
    if (!["add", "remove"].includes(event.submitter?.name)) return;
    event.preventDefault();
    redraw(form, event.submitter.name, event.submitter.value);
  });
}
