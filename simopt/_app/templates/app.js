// The server makes every page. This script only fetches a page again and changes what differs,
// so that the focus, the scrolling and half-typed text stay where they are.
"use strict";

const POLL_MS = 700;
const NO_SERVER =
  "The workbench is not answering. Jobs go on without it: start simopt app again, " +
  "and open the address that it prints.";
const main = document.getElementById("main");
let latest = 0;
let checks = 0;
let leaving = false;

function say(message) {
  const banner = document.getElementById("trouble");
  if (banner.textContent !== message) banner.textContent = message;
  banner.hidden = !message;
}

function morph(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (["open", "style", "autofocus"].includes(name) || value === old.getAttribute(name)) continue;
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
  }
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

function drop(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

// The address holds a form's changes, so a reload loses none. It also sheds the token.
function keepAddress() {
  history.replaceState(null, "", (main.dataset.address || location.pathname) + location.hash);
}

// Gives whether the page was brought up to date.
async function update(address, options) {
  const turn = ++latest;
  try {
    const answer = await fetch(address, options);
    const text = await answer.text();
    if (turn !== latest || leaving) return false;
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

async function check(form, button) {
  const files = [...form.querySelectorAll("[type=file]")].filter((input) => input.files.length);
  const most = Number(form.dataset.mostBytes);
  if (files.some((input) => input.files[0].size > most)) {
    say(`That file is too large: a table may have at most ${most / 1e6} MB.`);
  } else {
    const body = new FormData(form, button);
    const notice = document.getElementById("checking");
    notice.hidden = !++checks;
    const done = await update(form.getAttribute("action"), { method: "POST", body });
    notice.hidden = !--checks;
    if (!done) return;
  }
  // The server has them now, and the same file can be chosen again once it is mended.
  for (const input of files) input.value = "";
}

async function poll() {
  if (main.dataset.live && !document.hidden && !leaving) await update(location.pathname);
  setTimeout(poll, POLL_MS);
}

document.addEventListener("change", ({ target }) => {
  if (target.form?.hasAttribute("data-checked")) check(target.form);
});

document.addEventListener("submit", (event) => {
  const { target: form, submitter: button } = event;
  if (leaving) {
    event.preventDefault(); // a double click starts one job
  } else if (form.hasAttribute("data-checked") && button?.value !== "start") {
    event.preventDefault();
    check(form, button);
  } else {
    leaving = true;
    setTimeout(() => (leaving = false), 5000); // the user may cancel the wait
  }
});
addEventListener("pageshow", () => (leaving = false));

document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  const near = event.target.closest("section")?.querySelector("[type=file]");
  const input = near ?? document.querySelector("[type=file]");
  if (!input) return;
  const first = new DataTransfer();
  first.items.add(event.dataTransfer.files[0]);
  input.files = first.files;
  check(input.form);
});

document.addEventListener("input", ({ target }) => {
  if (!target.dataset.filter) return;
  for (const card of document.getElementById(target.dataset.filter).querySelectorAll("a")) {
    card.hidden = !card.textContent.toLowerCase().includes(target.value.trim().toLowerCase());
  }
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
