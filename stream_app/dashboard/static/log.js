// Logging work: the one-click replacement, the form for all the rest, and undo. The server keeps each from counting twice.
import { post, refreshNow } from "./api.js";
import { html, toast } from "./dom.js";
import { plural, reading, when } from "./format.js";
import { field, localText } from "./inputs.js";

const EVENTS = { replaced: "Replaced", failed: "Failed", corrected: "Repaired", retired: "Retired", installed: "Installed" };
const NAME_KEY = "wearcast-name";
const MOST_NAMED = 12;

const trouble = (error) => (error.status ? error.message : "The dashboard did not answer. Try again: nothing will count twice.");
const given = (fields) => Object.fromEntries(Object.entries(fields).filter(([, value]) => (value ?? "") !== ""));
const who = () => given({ by: localStorage.getItem(NAME_KEY) });

export const named = (components) =>
  components.slice(0, MOST_NAMED).join(", ") + (components.length > MOST_NAMED ? ` and ${components.length - MOST_NAMED} more` : "");

export const whatOf = ({ event, to }) => (event === "corrected" ? `Repaired to ${reading(to)}` : EVENTS[event]);

/** Such as "N-02 replaced on 9 Mar 2026, 07:10, logged by Kim". */
export const nameOf = (line) =>
  `${line.component} ${whatOf(line).toLowerCase()}` +
  (line.time === null ? "" : ` ${typeof line.time === "string" ? "on" : "at"} ${when(line.time)}`) +
  (line.by ? `, logged by ${line.by}` : "");

/** It belongs to the page that it was opened on. */
function openDialog(...parts) {
  const dialog = html("dialog.card", { close: () => (dialog.remove(), removeEventListener("hashchange", close)) }, parts);
  const close = () => dialog.close();
  addEventListener("hashchange", close);
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** Resolves to whether they said yes. */
function ask(title, sentences, yes) {
  const buttons = html("div.buttons", html("button", { value: "" }, "Cancel"), html("button.primary", { value: "yes" }, yes));
  const words = sentences.map((text) => html("p", html("bdi", text)));
  const answer = (sent) => (sent.preventDefault(), dialog.close(sent.submitter.value));
  const dialog = openDialog(html("form.asking", { submit: answer }, html("h2", title), words, buttons));
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes")));
}

/** What the workers did, and not what was asked. */
function tell(events, { event, instead_of: corrects }) {
  const of = (fate) => events.filter((one) => one.fate === fate);
  const names = (own) => (own.length === 1 ? own[0].component : plural(own.length, "component"));
  const done = (own) => (event === "reverted" ? `the undo for ${names(own)}` : `${names(own)} as ${EVENTS[event].toLowerCase()}`);
  const [counted, waiting, others] = [of("counted"), of("waiting"), [...of("rejected"), ...of("repeat")]];
  const sentences = [
    counted.length && (event === "reverted" || corrects !== undefined ? counted[0].said : `Logged ${done(counted)}.`),
    waiting.length && `Waiting for a worker to apply ${done(waiting)}.`,
    others.length && others[0].said,
    others.length > 1 && `Nor ${others.length > 2 ? "were" : "was"} ${named(others.slice(1).map((one) => one.component))} logged.`,
  ];
  const ours = event === "reverted" || corrects !== undefined ? [] : [...counted, ...waiting];
  async function undo() {
    const answers = [];
    for (const { component, event_id: id } of ours) {
      answers.push(...(await post("api/events", { components: [component], event: "reverted", of: id, ...who() })).events);
    }
    tell(answers, { event: "reverted" });
  }
  toast(sentences.filter(Boolean).join(" "), ours.length > 0 && actionButton("button", "Undo", null, undo));
}

/** False if they thought better of it. A refusal of the whole is thrown. */
async function log(entry) {
  let answer = await post("api/events", { ...who(), ...entry, confirmed: false });
  if (!answer.events.length) {
    if (!(await ask("Is this right?", answer.warnings.slice(0, MOST_NAMED), "Log it anyway"))) return false;
    answer = await post("api/events", { ...who(), ...entry });
  }
  if (answer.events.every(({ fate }) => fate === "rejected")) throw Object.assign(new Error(answer.events[0].said), { status: 400 });
  tell(answer.events, entry);
  return true;
}

function actionButton(selector, label, name, act) {
  async function click({ currentTarget: button, detail: clicks }) {
    if (clicks > 1) return;
    button.disabled = true;
    await act().catch((error) => toast(trouble(error)));
    button.disabled = false;
    refreshNow();
  }
  return html(`${selector}.writes`, { click, type: "button" }, name && { "aria-label": name }, label);
}

export const stands = (line) => ["counted", "waiting"].includes(line.fate) && !line.undo_waits;

/** `find` gives the line, which the question names. Only that one is then taken back, whatever has come since. */
export const undoButton = (find, label = "Undo", name = null) =>
  actionButton("button", label, name, async () => {
    const line = await find();
    if (!line) return toast("There is no event to undo.");
    const after = "All will be as if it had never been logged. You can put it back from the logbook.";
    if (!(await ask("Undo this event?", [`${nameOf(line)}.`, after], "Undo it"))) return;
    await log({ components: [line.component], event: "reverted", ...given({ of: line.of }) });
  });

export const putBackButton = (line) =>
  actionButton("button", "Put back", `Put back: ${nameOf(line)}`, async () => {
    if (!(await ask("Put this event back?", [`${nameOf(line)}.`], "Put it back"))) return;
    const { component, event, time, to, type, by, ref } = line;
    const entry = { components: [component], event, ...given({ time, to, type, by, ref }) };
    tell((await post("api/events", entry)).events, entry);
  });

/** It names the life that is on the page, so a page left open cannot end the next one. */
export const replaceButton = ({ component, life, order }) =>
  actionButton("button.record", "Mark replaced", `Mark replaced: ${component}`, () =>
    log({ components: [component], event: "replaced", lives: { [component]: life }, ...given({ ref: order }) }),
  );

/** Takes the components' advisories, and calls `done` once it is logged. With a `line`, it corrects that. */
export function openLogForm(advisories, done, line) {
  const components = advisories.map(({ component }) => component);
  const onCalendar = typeof advisories[0].time !== "number";
  const showLevel = () => (level.required = !(levelField.hidden = event.value !== "corrected"));
  const event = html(
    "select",
    { change: showLevel },
    Object.entries(EVENTS).map(([value, name]) => html("option", { value }, name)),
  );
  const time = html("input", onCalendar ? { type: "datetime-local" } : { type: "number", step: "any" });
  const level = html("input", { type: "number", step: "any", value: line?.to ?? "" });
  const levelField = field("Level after the repair", level);
  const by = html("input", { maxlength: 64, autocomplete: "name", value: who().by ?? "" });
  const order = html("input", { maxlength: 64, value: line?.ref ?? (advisories.length === 1 ? advisories[0].order : null) ?? "" });
  const [error, save] = [html("p.error", { role: "alert" }), html("button.primary", line ? "Correct it" : "Log it")];
  event.value = line?.event ?? "replaced";
  time.value = line ? (onCalendar ? localText(line.time) : (line.time ?? "")) : "";
  const shownTime = time.value;
  showLevel();

  async function submit(sent) {
    sent.preventDefault();
    save.disabled = true;
    localStorage.setItem(NAME_KEY, by.value.trim());
    // The input has no seconds, so a time that was left alone is sent as it was.
    const typed = time.value && (onCalendar ? new Date(time.value).toISOString() : time.valueAsNumber);
    const fields = { time: line && time.value === shownTime ? line.time : typed, to: level.required ? level.valueAsNumber : null };
    const lives = Object.fromEntries(advisories.filter(({ life }) => life).map(({ component, life }) => [component, life]));
    const rest = given({ ...fields, ref: order.value.trim(), instead_of: line?.of, type: line?.type });
    try {
      error.textContent = "";
      if (await log({ components, event: event.value, lives, ...rest })) (dialog.close(), done?.());
    } catch (refusal) {
      error.textContent = trouble(refusal);
    }
    save.disabled = false;
    refreshNow();
  }

  const dialog = openDialog(
    html(
      "form",
      { submit },
      line ? html("h2", "Correct this event") : html("h2", "Log work on ", html("bdi", named(components))),
      line && html("p", html("bdi", `${nameOf(line)}.`)),
      field("What happened", event),
      levelField,
      field("When, if not just now", time),
      html("div.pair", field("Your name", by), field("Work order", order)),
      error,
      html("div.buttons", html("button", { type: "button", click: () => dialog.close() }, "Cancel"), save),
    ),
  );
}
