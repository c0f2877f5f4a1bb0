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
