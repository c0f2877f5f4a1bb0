// Logging work: the one-click replacement, the form for all the rest, and undo.
import { post, refreshNow } from "./api.js";
import { html, toast } from "./dom.js";
import { plural } from "./format.js";

const EVENTS = { replaced: "Replaced", failed: "Failed", repaired: "Repaired", retired: "Retired" };

const named = (components) => (components.length === 1 ? components[0] : plural(components.length, "component"));
const trouble = (error) => (error.status ? error.message : "The dashboard did not answer. Look before you try again.");

/** A refusal of the whole is thrown. */
async function log(entry) {
  const { applied, rejected } = await post("api/events", entry);
  const logged = entry.components.filter((component) => !Object.hasOwn(rejected, component));
  const [refusal] = Object.entries(rejected);
  if (!logged.length) throw Object.assign(new Error(refusal[1]), { status: 400 });
  const isUndo = entry.event === "reverted";
  const sentences = [
    isUndo ? `Took back the latest event of ${named(logged)}.` : `Logged ${named(logged)} as ${entry.event}.`,
    !applied && "No worker has applied that yet.",
    refusal && `Not ${named(Object.keys(rejected))}: ${refusal[1]}`,
  ];
  toast(sentences.filter(Boolean).join(" "), !isUndo && undoButton(logged));
}

function actionButton(selector, label, name, act) {
  async function click({ currentTarget: button, detail: clicks }) {
    if (clicks > 1) return;
    button.disabled = true;
    await act().catch((error) => {
      toast(trouble(error));
      button.disabled = false;
    });
    refreshNow();
  }
  return html(`${selector}.writes`, { click, type: "button" }, name && { "aria-label": name }, label);
}

export const undoButton = (components, label = "Undo") =>
  actionButton("button", label, null, () => log({ components, event: "reverted" }));

/** An advisory names the life that it is about, so a page left open cannot end the next one. */
export const replaceButton = ({ component, life, id }) =>
  actionButton("button.record", "Mark replaced", `Mark replaced: ${component}`, async () => {
    if (!id) return log({ components: [component], event: "replaced" });
    const { recorded } = await post("api/replacements", { component, life });
    if (recorded) toast(`Logged ${component} as replaced.`, undoButton([component]));
    else toast(`${component} was already logged as replaced.`);
  });

/** Takes the components' advisories, and calls `done` once it is logged. */
export function openLogForm(advisories, done) {
  const components = advisories.map(({ component }) => component);
  const onCalendar = typeof advisories[0].time === "string";
  const field = (label, input) => html("label", html("span.label", label), input);
  const event = html(
    "select",
    { change: () => (level.required = !(levelField.hidden = event.value !== "repaired")) },
    Object.entries(EVENTS).map(([value, name]) => html("option", { value }, name)),
  );
  const time = html("input", onCalendar ? { type: "datetime-local" } : { type: "number", step: "any" });
  const level = html("input", { type: "number", step: "any" });
  const levelField = Object.assign(field("Level after the repair", level), { hidden: true });
  const [error, save] = [html("p.error", { role: "alert" }), html("button.primary", "Log it")];

  async function submit(sent) {
    sent.preventDefault();
    save.disabled = true;
    const when = time.value && { time: onCalendar ? new Date(time.value).toISOString() : time.valueAsNumber };
    try {
      await log({ components, event: event.value, ...when, ...(level.required && { to: level.valueAsNumber }) });
      dialog.close();
      done?.();
    } catch (refusal) {
      error.textContent = trouble(refusal);
    }
    save.disabled = false;
    refreshNow();
  }

  const dialog = html(
    "dialog.card",
    { close: () => dialog.remove() },
    html(
      "form",
      { submit },
      html("h2", "Log work on ", html("bdi", named(components))),
      field("What happened", event),
      levelField,
      field("When, if not just now", time),
      error,
      html("div.buttons", html("button", { type: "button", click: () => dialog.close() }, "Cancel"), save),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
}
