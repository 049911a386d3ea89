// The server makes every page. This script only fetches a page again and changes what differs,
// so that the focus, the scrolling and half-typed text stay where they are.
"use strict";

const POLL_MS = 700;
const NO_SERVER =
  "The workbench is not answering. Jobs go on without it: start simopt app again, " +
  "and open the address that it prints.";
const main = document.getElementById("main");
const PAUSE_MS = 700;
let queue = Promise.resolve();
let typing;
let checks = 0;
let leaving = false;

function say(message) {
  const banner = document.getElementById("trouble");
  if (banner.textContent !== message) banner.textContent = message;
  banner.hidden = !message;
}

function morph(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  const settled = old.closest("[data-saved]") && old.type === "text" && !isEdited(old);
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (["open", "style", "autofocus", "data-unmatched"].includes(name) || value === old.getAttribute(name)) continue;
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
  }
  if (settled && old.value !== old.defaultValue) old.value = old.defaultValue;
  if (fresh.hasAttribute("data-needed")) old.open = true;
  const chosen = old.nodeName === "SELECT" && old === document.activeElement ? old.value : null;
  // Each new child takes the first old one of its kind and id. Nothing that stays is moved.
  const alike = (a, b) => a.nodeName === b.nodeName && a.id === b.id;
  const wanted = new Set([...fresh.children].map((child) => child.id));
  for (const child of [...old.children]) if (child.id && !wanted.has(child.id)) child.remove();
  let next = old.firstChild;
  for (const child of [...fresh.childNodes]) {
    let match = next;
    while (match && !alike(match, child) && (child.id || !match.id)) match = match.nextSibling;
    if (!match || !alike(match, child)) {
      old.insertBefore(child, next);
      continue;
    }
    while (next !== match) next = drop(next);
    next = match.nextSibling;
    morph(match, child);
  }
  while (next) next = drop(next);
  if (chosen !== null && [...old.options].some((o) => o.value === chosen)) old.value = chosen;
}

// Whether a field holds text that the server has not seen.
const isEdited = (input) => input.value !== input.defaultValue;

function drop(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

const here = () => main.dataset.address || location.pathname;

// The address holds a form's changes, so a reload loses none. It also sheds the token.
function keepAddress() {
  history.replaceState(null, "", here() + location.hash);
}

// Gives whether the page was brought up to date.
async function update(address, options) {
  try {
    const answer = await fetch(address, options);
    const text = await answer.text();
    if (leaving) return false;
    const page = new DOMParser().parseFromString(text, "text/html");
    const fresh = page.getElementById("main");
    const complaint = fresh ? page.getElementById("message")?.textContent : text;
    say(complaint || "");
    if (complaint || !fresh) return false;
    morph(main, fresh);
    document.title = page.title;
    keepAddress();
    return true;
  } catch {
    if (!leaving) say(NO_SERVER);
    return false;
  }
}

// A form that the server saves sends only what was edited, so that an old page undoes nothing.
function contents(form, button) {
  const all = new FormData(form, button?.isConnected ? button : null);
  if (!form.hasAttribute("data-saved")) return all;
  const same = new Set(cellsOf(form).filter((input) => !isEdited(input)).map(({ name }) => name));
  const edits = new FormData();
  for (const [name, value] of all) if (!same.has(name)) edits.append(name, value);
  return edits;
}

const cellsOf = (form) => [...form.querySelectorAll("input:not([type])")];

function isTooLarge(input) {
  const most = Number(input.dataset.mostBytes);
  if ([...input.files].reduce((sum, file) => sum + file.size, 0) <= most) return false;
  say(`That is too large: an upload may have at most ${most / 1e6} MB.`);
  input.value = "";
  return true;
}

// One at a time, so that the server takes edits in their order.
function check(form, button, more = []) {
  const notice = document.getElementById("checking");
  clearTimeout(typing);
  notice.hidden = !++checks;
  return (queue = queue.then(async () => {
    const files = [...form.querySelectorAll("[type=file]")].filter((input) => input.files.length);
    const body = contents(form, button);
    for (const [name, text] of more) body.set(name, text);
    const done = leaving || (await update(form.getAttribute("action"), { method: "POST", body }));
    notice.hidden = !--checks;
    // The server has them now, and the same file can be chosen again once it is mended.
    for (const input of done ? files : []) input.value = "";
  }));
}

async function poll() {
  if (main.dataset.live && !document.hidden && !leaving) await (queue = queue.then(() => update(here())));
  setTimeout(poll, POLL_MS);
}

function changed(field) {
  if (!field.form || field.hasAttribute("data-quiet")) return;
  if (field.type === "file" && isTooLarge(field)) return;
  if (field.form.hasAttribute("data-checked")) check(field.form);
  else if (field.type === "file") field.form.requestSubmit();
}

// What was typed stays, even if it is what the field held and the model's value then moves.
function markAsTyped(field) {
  const was = field.form?.elements[`was-${field.name}`];
  if (was) was.value = "";
}

document.addEventListener("change", ({ target }) => {
  markAsTyped(target);
  changed(target);
});

document.addEventListener("input", ({ target }) => {
  if (target.dataset.filter) filter(target);
  if (target.type !== "text") return;
  markAsTyped(target);
  if (!target.form?.hasAttribute("data-saved")) return;
  clearTimeout(typing);
  typing = setTimeout(() => check(target.form), PAUSE_MS);
});

document.addEventListener("submit", (event) => {
  const { target: form, submitter: button } = event;
  if (leaving) {
    event.preventDefault(); // a double click starts one job
  } else if (form.hasAttribute("data-checked") && !button?.hasAttribute("data-leaves")) {
    event.preventDefault();
    const table = button?.closest("table")?.closest("section"); // a row's button goes with it
    check(form, button).then(() => table && !button.isConnected && table.focus());
  } else {
    const same = form.hasAttribute("data-saved") ? cellsOf(form).filter((i) => !isEdited(i)) : [];
    for (const input of same) input.disabled = true;
    setTimeout(() => same.forEach((input) => (input.disabled = false)));
    leaving = button?.value !== "download";
    setTimeout(() => (leaving = false), 5000); // the user may cancel the wait
  }
});

// Text that is still being typed is saved as the page goes, and shown when it comes back.
addEventListener("pagehide", () => {
  const form = document.querySelector("[data-saved]");
  const texts = (form ? cellsOf(form) : []).filter(isEdited).map((i) => [i.name, i.value]);
  if (!texts.length || leaving) return;
  navigator.sendBeacon(form.getAttribute("action"), new URLSearchParams(texts));
  sessionStorage.setItem(here(), JSON.stringify({ texts, at: Date.now() }));
});
addEventListener("pageshow", ({ persisted }) => {
  leaving = false;
  const form = document.querySelector("[data-saved]");
  const unseen = JSON.parse(sessionStorage.getItem(here()));
  sessionStorage.removeItem(here());
  const texts = Date.now() - unseen?.at < 5000 ? unseen.texts : []; // later, the server has them
  for (const [name, text] of texts) if (form?.elements[name]) form.elements[name].value = text;
  if (form && (persisted || texts.length)) check(form);
});

// In a table, Enter and the arrows move between rows, as in a spreadsheet.
document.addEventListener("keydown", (event) => {
  const cell = event.target.closest?.(".cells td:has(input)");
  const down = { ArrowDown: true, ArrowUp: false, Enter: !event.shiftKey }[event.key];
  if (!cell || down === undefined || event.isComposing) return;
  const row = cell.parentNode[down ? "nextElementSibling" : "previousElementSibling"];
  const next = row?.cells[cell.cellIndex].querySelector("input");
  if (!next) return;
  event.preventDefault();
  next.focus();
  next.select();
});

// The column's help stands at the foot of the window while one of its cells has the focus.
for (const name of ["focusin", "focusout"]) {
  document.addEventListener(name, ({ target }) => {
    const cell = name === "focusin" ? target.closest?.(".cells td:has(input)") : null;
    const hint = document.getElementById("hint");
    hint.textContent = cell?.closest("table").rows[0].cells[cell.cellIndex].title ?? "";
    hint.hidden = !hint.textContent;
  });
}

// A block that was copied from a spreadsheet fills as many cells, and adds rows as needed.
document.addEventListener("paste", (event) => {
  const { target: first } = event;
  const text = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "");
  if (!first.matches(".cells input") || !/[\t\n]/.test(text)) return;
  event.preventDefault();
  const [sheet, key, column] = first.name.split("-");
  const keys = [...first.closest("tbody").rows].map((row) => Number(row.id.split("-")[1]));
  const below = keys.filter((other) => other >= Number(key));
  const block = text.split(/\r?\n/).flatMap((line, down) => {
    const row = below[down] ?? keys.at(-1) + 1 + down - below.length;
    return line.split("\t").map((cell, k) => [`${sheet}-${row}-${Number(column) + k}`, cell]);
  });
  check(first.form, null, [...block, ["action", "paste"]]);
});

document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  const near = event.target.closest("section")?.querySelector("[type=file]");
  const input = near ?? document.querySelector("[type=file]");
  if (!input) return;
  const taken = new DataTransfer();
  for (const file of [...event.dataTransfer.files].slice(0, input.multiple ? undefined : 1)) {
    taken.items.add(file);
  }
  input.files = taken.files;
  changed(input);
});

// Those stay that have the most of the words.
function filter(search) {
  const words = search.value.toLowerCase().split(/[\s_-]+/).filter(Boolean);
  const items = [...document.getElementById(search.dataset.filter).children];
  const hits = items.map((item) => words.filter((w) => item.textContent.toLowerCase().includes(w)).length);
  const most = Math.max(...hits, words.length && 1);
  items.forEach((item, k) => item.toggleAttribute("data-unmatched", hits[k] < most));
}

document.addEventListener("click", ({ target }) => {
  if (target.id === "print") document.getElementById("sheet").contentWindow.print();
});

// A plan's frame is as tall as the plan.
function fit(frame) {
  const sheet = frame.contentDocument?.documentElement;
  if (sheet?.querySelector("main")) frame.style.height = `${sheet.offsetHeight + 4}px`;
}
document.addEventListener("load", ({ target }) => target.nodeName === "IFRAME" && fit(target), true);
for (const name of ["load", "resize"]) {
  addEventListener(name, () => document.querySelectorAll("iframe").forEach(fit));
}

keepAddress();
setTimeout(poll, POLL_MS / 2);
