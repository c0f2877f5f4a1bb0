// An address means one view. What chooses the view goes with every link, and nothing else is remembered.
import { refreshNow } from "./api.js";
import { html } from "./dom.js";

const SHARED = ["at", "capacity", "group", "type", "q", "action", "silent"];
const OF_A_LIST = ["offset", "from"];
const LISTS = ["#/", "#/downtime"];

export function here() {
  const [path, query] = location.hash.split(/\?(.*)/);
  return [path || "#/", new URLSearchParams(query)];
}

/** Those of the names that the address has, as pairs. */
export const chosen = (...names) => names.map((name) => [name, here()[1].get(name)]).filter(([, value]) => value);

export const isOfLastDowntime = () => here()[0] === "#/downtime" || here()[1].get("from") === "downtime";

/** A machine or a component is seen from the list that led to it, and "back" leads to that list again. */
function address(to, id) {
  const path = to === "back" ? LISTS[+isOfLastDowntime()] : to;
  const query = new URLSearchParams([...(id === undefined ? [] : [["id", id]]), ...chosen(...SHARED)]);
  if (to === "back" || id !== undefined) for (const pair of chosen(...OF_A_LIST)) query.set(...pair);
  if (id !== undefined && isOfLastDowntime()) query.set("from", "downtime");
  else query.delete("from");
  return query.size ? `${path}?${query}` : path;
}

export const link = (selector, to, id, ...parts) =>
  html(selector, { href: address(to, id), "data-to": to }, id !== undefined && { "data-id": id }, parts);

export function relink() {
  for (const one of document.querySelectorAll("a[data-to]")) one.href = address(one.dataset.to, one.dataset.id);
}

/** An empty value takes its name out of the address. */
export function choose(changes) {
  const [path, query] = here();
  for (const [name, value] of Object.entries(changes)) {
    if (value) query.set(name, value);
    else query.delete(name);
  }
  history.replaceState(null, "", query.size ? `${path}?${query}` : path);
  relink();
  refreshNow();
}
