// Picks the page from the address, and keeps it current. A page is {element, refresh(overview)}.
import { forgetToken, get, hasToken, keepToken, refreshNow } from "./api.js";
import { componentPage } from "./component.js";
import { html } from "./dom.js";
import { downtimePage } from "./downtime.js";
import { forecastPage } from "./forecast.js";
import { ago, amount } from "./format.js";
import { machinePage } from "./machine.js";
import { planPage } from "./plan.js";
import { rejectionsPage } from "./rejections.js";
import { reviewPage } from "./review.js";
import { chosen, here, relink } from "./view.js";

const POLL_MS = 2000;
const PAGES = {
  "#/": planPage,
  "#/downtime": downtimePage,
  "#/component": componentPage,
  "#/machine": machinePage,
  "#/review": reviewPage,
  "#/forecast": forecastPage,
  "#/rejections": rejectionsPage,
};
const FEED_TROUBLE = {
  loading: "Still reading the topics, so this list may be incomplete.",
  offline: "Kafka cannot be reached, so this page may be out of date.",
  idle: "No worker is running, so new readings and logged work wait, and this page stands still.",
  unreachable: "The dashboard does not answer, so this page may be out of date. Trying again.",
};

const main = document.querySelector("main");
let page, timer, busy, askedAgain;
let hasPlan = true; // without the types, there is only what the workers have published

function open() {
  const [path, query] = here();
  const known = path in PAGES ? path : "#/";
  const current = known === "#/" && !hasPlan ? "#/downtime" : known;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.dataset.to === current ? "page" : null;
  document.title = "wearcast";
  page = PAGES[current](query);
  relink();
  main.replaceChildren(page.element);
  scrollTo(0, 0);
  refreshNow();
}

function showFeed(state, message = FEED_TROUBLE[state]) {
  document.getElementById("pulse").dataset.state = state;
  Object.assign(document.getElementById("trouble"), { hidden: !message, textContent: message });
}

function showOverview({ downtime, last_reading_at: read, rejected, may_write: mayWrite }) {
  const held = downtime && (typeof downtime.time === "string" ? Date.parse(downtime.time) / 1000 : downtime.at);
  const ages = [read ? `Last reading ${ago(read)}` : "No reading yet", held ? `last downtime ${ago(held)}` : "no downtime yet"];
  document.getElementById("pulse").textContent = [...ages, !mayWrite && "read-only"].filter(Boolean).join(" · ");
  Object.assign(document.getElementById("rejected"), { hidden: !rejected, textContent: amount(rejected) });
  document.body.classList.toggle("read-only", !mayWrite);
  document.getElementById("sign-out").hidden = !hasToken();
}

async function showVerdict() {
  const { types } = await get("page/review");
  document.getElementById("stale").hidden = !Object.values(types ?? {}).some(({ model }) => model === "stale");
}

function askForToken() {
  const input = html("input", {
    id: "token",
    type: "password",
    autocomplete: "current-password",
    required: "",
    pattern: "\\s*[!-~]+\\s*",
  });
  function submit(event) {
    event.preventDefault();
    keepToken(input.value.trim());
    open();
  }
  page = null;
  main.replaceChildren(
    html(
      "form.card.sign-in",
      { submit },
      html("h1", "Sign in"),
      html("p", hasToken() ? "That token was refused." : "Ask whoever runs this dashboard for its token."),
      html("label.label", { for: "token" }, "Token"),
      input,
      html("button.primary", "Open the dashboard"),
    ),
  );
  input.focus();
}

// One refresh at a time, so that an old answer never overwrites a newer one.
async function refresh() {
  askedAgain = busy;
  if (busy || !page || document.hidden) return;
  busy = true;
  clearTimeout(timer);
  try {
    const overview = await get("page/overview", chosen("q"));
    if (hasPlan !== overview.has_plan) {
      hasPlan = overview.has_plan;
      for (const link of document.querySelectorAll("nav a")) link.hidden = !hasPlan && ["#/", "#/review"].includes(link.dataset.to);
      open();
    }
    showOverview(overview);
    await page.refresh(overview);
    showFeed(overview.feed === "live" && !overview.has_workers ? "idle" : overview.feed);
    if (hasPlan) await showVerdict();
  } catch (error) {
    if (error.status === 401) askForToken();
    else showFeed("unreachable", error.status ? error.message : undefined);
  }
  busy = false;
  timer = setTimeout(refresh, askedAgain ? 0 : POLL_MS);
}

document.getElementById("sign-out").addEventListener("click", () => (forgetToken(), location.reload()));
addEventListener("hashchange", open);
for (const event of ["refresh", "resize", "visibilitychange"]) addEventListener(event, refresh);
open();
