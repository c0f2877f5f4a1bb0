// The pieces that show one advisory, on the list and on its component's page.
import { post, refreshNow } from "./api.js";
import { html, toast } from "./dom.js";

export const STATUS_NAMES = { failed: "Failed", replace: "Replace", continue: "Keep running", replaced: "Replaced" };

export const statusOf = (advisory) => (advisory.replaced ? "replaced" : advisory.action);
export const isDue = (advisory) => ["failed", "replace"].includes(statusOf(advisory));
export const isRunning = (advisory) => ["replace", "continue"].includes(statusOf(advisory));
export const pill = (advisory) => html(`span.pill.${statusOf(advisory)}`, STATUS_NAMES[statusOf(advisory)]);

export const whereabouts = ({ group, type }) =>
  group === null ? [html("bdi", type)] : [html("bdi", group), " · ", html("bdi", type)];

export function replaceButton({ component, life }) {
  async function click({ currentTarget: button, detail: clicks }) {
    if (clicks > 1) return;
    button.disabled = true;
    try {
      const { recorded } = await post("api/replacements", { component, life });
      toast(recorded ? `Recorded the replacement of ${component}.` : `${component} was already recorded as replaced.`);
    } catch (error) {
      toast(error.status ? error.message : "The dashboard did not answer. Press the button again.");
      button.disabled = false;
    }
    refreshNow();
  }
  return html("button.record", { click, "aria-label": `Mark replaced: ${component}` }, "Mark replaced");
}
