// Keeps a page current, and sends its forms without leaving it. Forms also work without this.
"use strict";

const PULSE_MS = 2000;
const TOAST_MS = 6000;
const REGIONS = ["menu", "top", "main"];

const sources = new WeakMap(); // each part's HTML as the server last gave it
const edited = new WeakSet(); // forms that hold something typed and not yet sent
let shownPulse = document.body.dataset.pulse;
let refreshes = 0;

const byId = (id) => document.getElementById(id);
const parse = (text) => new DOMParser().parseFromString(text, "text/html");
const FOCUSABLE = "a, button, summary, select, input:not([type=hidden]), [tabindex]";

function isInUse(part) {
  const focused = document.activeElement;
  const isTyping = part.contains(focused) && focused.matches("input, select");
  return isTyping || [...part.querySelectorAll("form")].some((form) => edited.has(form));
}

// The new part takes over the focus, and whatever was unfolded.
function replace(old, fresh) {
  const focus = [...old.querySelectorAll(FOCUSABLE)].indexOf(document.activeElement);
  const folds = fresh.querySelectorAll("details");
  old.querySelectorAll("details").forEach((fold, place) => {
    if (folds[place]) folds[place].open = fold.open;
  });
  eraseCharts(old);
  old.replaceWith(fresh);
  fresh.querySelectorAll(FOCUSABLE)[focus]?.focus({ preventScroll: true });
}

// Returns whether the region is now wholly current.
function update(region, freshRegion) {
  const parts = [...freshRegion.children];
  for (const old of [...region.children]) {
    if (parts.some((part) => part.id === old.id)) continue;
    eraseCharts(old);
    old.remove();
  }
  let isCurrent = true;
  parts.forEach((part, place) => {
    const old = [...region.children].find((child) => child.id === part.id);
    if (old && sources.get(old) === part.outerHTML) return;
    if (old && isInUse(old)) {
      isCurrent = false;
      return;
    }
    sources.set(part, part.outerHTML);
    if (old) replace(old, part);
    else region.insertBefore(part, region.children[place] ?? null);
    drawCharts(part);
  });
  return isCurrent;
}

async function refresh() {
  const turn = ++refreshes;
  const response = await fetch(location.href);
  if (response.redirected) return location.assign(response.url);
  const fresh = parse(await response.text());
  if (!response.ok || turn !== refreshes) return;
  const current = REGIONS.map((id) => update(byId(id), fresh.getElementById(id)));
  if (current.every(Boolean)) shownPulse = fresh.body.dataset.pulse;
}

async function watch() {
  try {
    if (document.hidden) return;
    const response = await fetch("/console/pulse");
    if (response.redirected) return location.assign(response.url);
    byId("offline").hidden = response.ok;
    if (!response.ok) return;
    const pulse = await response.text();
    // Another tab has signed in as someone else.
    if (pulse.split(" ")[0] !== shownPulse.split(" ")[0]) return location.assign("/console");
    if (pulse !== shownPulse) await refresh();
  } catch {
    byId("offline").hidden = false;
  } finally {
    setTimeout(watch, PULSE_MS);
  }
}

function unanswered() {
  const answer = Object.assign(document.createElement("div"), { className: "answer bad" });
  answer.textContent = "No answer came. See under Messages whether it arrived, before you retry.";
  return answer;
}

// A refusal or a secret stays until it is closed.
function toast(answer) {
  const close = Object.assign(document.createElement("button"), { textContent: "Close" });
  close.addEventListener("click", () => answer.remove());
  answer.prepend(close);
  byId("toast").replaceChildren(answer);
  if (answer.matches(".bad, :has(.secret)")) answer.focus();
  else setTimeout(() => answer.remove(), TOAST_MS);
}

async function send(event) {
  const { target: form, submitter } = event;
  const address = submitter?.getAttribute("formaction") ?? form.getAttribute("action");
  if (!address?.startsWith("/console/do/")) return;
  event.preventDefault();
  if (form.ariaBusy) return;
  if (submitter?.dataset.confirm && !confirm(submitter.dataset.confirm)) return;
  form.ariaBusy = "true";
  byId("toast").replaceChildren();
  try {
    const response = await fetch(address, { method: "POST", body: new FormData(form, submitter) });
    const answer = parse(await response.text()).getElementById("answer") ?? unanswered();
    if (response.ok) {
      edited.delete(form);
      submitter?.focus();
      await refresh().catch(() => {}); // the next pulse tries again
    }
    toast(answer);
  } catch {
    toast(unanswered());
  } finally {
    form.ariaBusy = null;
  }
}

// A link to the sign-in page may carry a token after its #, which no server or log sees.
function takeToken() {
  if (!location.hash) return;
  byId("token").value = decodeURIComponent(location.hash.slice(1));
  history.replaceState(null, "", location.pathname);
}

if (shownPulse) {
  for (const id of REGIONS) {
    for (const part of byId(id).children) sources.set(part, part.outerHTML);
  }
  document.addEventListener("submit", send);
  document.addEventListener("input", ({ target }) => target.form && edited.add(target.form));
  setTimeout(watch, PULSE_MS);
} else if (byId("token")) {
  takeToken();
  addEventListener("hashchange", takeToken);
}
