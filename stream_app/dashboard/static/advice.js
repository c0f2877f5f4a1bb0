// The pieces that show one advisory, on the list and on its component's page.
import { html } from "./dom.js";
import { link } from "./view.js";

export const STATUS_NAMES = {
  failed: "Failed",
  replace: "Replace",
  deferred: "Deferred",
  continue: "Keep running",
  replaced: "Replaced",
  changed: "Changed since",
};
const SINCE = {
  replaced: ["Replaced", "This life has ended. The new part gets advice at the next downtime."],
  failed: ["Failed and replaced", "It has failed since, and a new part is in. That gets advice at the next downtime."],
  repaired: ["Repaired since", "It has been repaired since, so these figures no longer hold. The plan has today's."],
  withdrawn: ["Reading withdrawn", "A reading behind these figures has been withdrawn as false. The plan has today's."],
  undone: ["Event undone", "The event that began this life has been undone, so the old part is back. The plan has its figures."],
};

export const statusOf = (advisory) => (advisory.replaced ? "replaced" : advisory.changed ? "changed" : advisory.action);
export const isDue = (advisory) => ["failed", "replace"].includes(statusOf(advisory));
export const isRunning = (advisory) => statusOf(advisory) !== "replaced" && (advisory.advice ?? advisory.action) !== "failed";
const isOutdated = (advisory) => advisory.replaced || advisory.changed;

export const pill = (advisory) =>
  html(
    `span.pill.${advisory.waiting ? "waits" : statusOf(advisory)}`,
    isOutdated(advisory) ? SINCE[advisory.since][0] : STATUS_NAMES[advisory.action],
    advisory.waiting && isOutdated(advisory) && ", waiting",
  );

/** In the list's words, wherever it is shown. */
export const reasonOf = (advisory) => (isOutdated(advisory) ? SINCE[advisory.since][1] : (advisory.why ?? advisory.summary));
export const sinceOf = (advisory) => advisory.since && !isOutdated(advisory) && SINCE[advisory.since][1];
export const orderOf = ({ order }) => order && html("span.flag.order", "Order ", html("bdi", order));

export const componentLink = (component) => link("a", "#/component", component, html("bdi", component));
export const machineLink = (machine) => link("a.machine", "#/machine", machine, html("bdi", machine));

export const whereabouts = ({ group, machine, type }) =>
  [group && html("bdi", group), machine && machineLink(machine), html("bdi", type)].filter(Boolean).flatMap((one) => [" · ", one]).slice(1);
