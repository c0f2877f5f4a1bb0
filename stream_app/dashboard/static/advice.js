// The pieces that show one advisory, on the list and on its component's page.
import { html } from "./dom.js";

export const STATUS_NAMES = {
  failed: "Failed",
  replace: "Replace",
  deferred: "Deferred",
  continue: "Keep running",
  replaced: "Replaced",
};

export const statusOf = (advisory) => (advisory.replaced ? "replaced" : advisory.action);
export const isDue = (advisory) => ["failed", "replace"].includes(statusOf(advisory));
export const isRunning = (advisory) => statusOf(advisory) !== "replaced" && (advisory.advice ?? advisory.action) !== "failed";
export const pill = (advisory) => html(`span.pill.${statusOf(advisory)}`, STATUS_NAMES[statusOf(advisory)]);

export const componentLink = (component) => html("a", { href: `#/component?${new URLSearchParams({ id: component })}` }, html("bdi", component));
export const machineLink = (machine) => html("a.machine", { href: `#/machine?${new URLSearchParams({ id: machine })}` }, html("bdi", machine));

export const whereabouts = ({ group, machine, type }) =>
  [group && html("bdi", group), machine && machineLink(machine), html("bdi", type)].filter(Boolean).flatMap((one) => [" · ", one]).slice(1);
