// Picks the page from the address, and keeps it current. A page is {element, refresh(overview)}.
import { get, hasToken, keepToken, refreshNow } from "./api.js";
import { componentPage } from "./component.js";
import { html } from "./dom.js";
import { fleetPage } from "./fleet.js";
import { forecastPage } from "./forecast.js";
import { amount } from "./format.js";
import { rejectionsPage } from "./rejections.js";

const POLL_MS = 2000;
const PAGES = { "#/component": componentPage, "#/forecast": forecastPage, "#/rejections": rejectionsPage };
const FEED_TROUBLE = {
  loading: "Still reading the topics, so this list may be incomplete.",
  offline: "Kafka cannot be reached, so this page may be out of date.",
  unreachable: "The dashboard does not answer, so this page may be out of date. Trying again.",
};

const main = document.querySelector("main");
let page, timer, busy, askedAgain;

function open() {
  const [path, query] = location.hash.split(/\?(.*)/);
  const current = ["#/forecast", "#/rejections"].includes(path) ? path : "#/";
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === current ? "page" : null;
  document.title = "wearcast";
  page = (PAGES[path] ?? fleetPage)(new URLSearchParams(query));
  main.replaceChildren(page.element);
  scrollTo(0, 0);
  refreshNow();
}

function showFeed(state, message = FEED_TROUBLE[state]) {
  const pulse = document.getElementById("pulse");
  pulse.dataset.state = state;
  pulse.textContent = { live: "Live", loading: "Loading" }[state] ?? "Offline";
  Object.assign(document.getElementById("trouble"), { hidden: !message, textContent: message });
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
    const overview = await get("page/overview");
    await page.refresh(overview);
    showFeed(overview.feed);
    const badge = document.getElementById("rejected");
    Object.assign(badge, { hidden: !overview.rejected, textContent: amount(overview.rejected) });
  } catch (error) {
    if (error.status === 401) askForToken();
    else showFeed("unreachable", error.status ? error.message : undefined);
  }
  busy = false;
  timer = setTimeout(refresh, askedAgain ? 0 : POLL_MS);
}

addEventListener("hashchange", open);
for (const event of ["refresh", "resize", "visibilitychange"]) addEventListener(event, refresh);
open();
