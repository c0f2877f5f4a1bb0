const amounts = new Intl.NumberFormat(undefined, {
  maximumSignificantDigits: 3,
  maximumFractionDigits: 0,
  roundingPriority: "morePrecision",
});
const dates = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

export const amount = (value) => amounts.format(value);
export const reading = (value) => value.toLocaleString(undefined, { maximumSignificantDigits: 6 });
export const rounded = (value) => amount(value < 10 ? Math.round(value * 10) / 10 : Math.round(value));
export const plural = (count, noun) => `${amount(count)} ${noun}${count === 1 ? "" : "s"}`;

/** A calendar time in the viewer's zone, or a plain number as it is. */
export const when = (time) => (typeof time === "number" ? time.toLocaleString() : dates.format(new Date(time)));

export function chance(share) {
  if (share < 0.001) return "<0.1%";
  if (share > 0.99 && share < 1) return ">99%";
  return `${(share * 100).toFixed(share < 0.0995 ? 1 : 0)}%`;
}

const days = new Intl.DateTimeFormat(undefined, { weekday: "short", day: "numeric", month: "short" });
const relative = new Intl.RelativeTimeFormat("en");
const UNITS = { year: 31556952, month: 2629746, day: 86400, hour: 3600, minute: 60 };

export const day = (time) => (typeof time === "number" ? time.toLocaleString() : days.format(new Date(time)));
export const money = (value) => amount(value < 1 ? +value.toFixed(2) : value);

/** From epoch seconds. */
export function ago(time) {
  const seconds = time - Date.now() / 1000;
  const [unit, length] = Object.entries(UNITS).find(([, size]) => Math.abs(seconds) >= 2 * size) ?? [];
  return unit ? relative.format(Math.trunc(seconds / length), unit) : "just now";
}
