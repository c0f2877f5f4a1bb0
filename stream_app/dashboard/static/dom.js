// Every element is built here, and strings only ever become text nodes, so users' text stays text.

function fill(element, classes, parts) {
  element.classList.add(...classes);
  for (const part of parts.flat(Infinity)) {
    if (part?.constructor !== Object) {
      if (part || part === 0) element.append(part);
      continue;
    }
    for (const [name, value] of Object.entries(part)) {
      if (typeof value === "function") element.addEventListener(name, value);
      else if (name === "style") Object.assign(element.style, value);
      else element.setAttribute(name, value);
    }
  }
  return element;
}

/** html("a.name", {href}, "text", child): objects are attributes and listeners, and the rest are children. */
export function html(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  return fill(document.createElement(tag), classes, parts);
}

export function svg(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, parts);
}

const shown = new WeakMap();

/** Redraws only when the data differs, so that polling disturbs no selection, focus or open menu. */
export function show(element, data, draw) {
  const text = JSON.stringify(data);
  if (shown.get(element) === text) return;
  shown.set(element, text);
  element.replaceChildren(...[draw(data)].flat().filter(Boolean));
}

/** Our messages put names of fields and commands in backticks. */
export const sentence = (text) => text.split(/`([^`]+)`/).map((part, place) => (place % 2 ? html("samp", part) : part));

export const empty = (title, advice) => html("div.empty", html("h2", title), html("p", sentence(advice)));

export const figure = (label, value, detail) =>
  html("div.card.figure", html("span.label", label), html("strong", value), html("small", detail));

export const table = (headers, rows) =>
  html(
    "table",
    html(
      "thead",
      html(
        "tr",
        headers.map((header) => html("th", header)),
      ),
    ),
    html(
      "tbody",
      rows.map((row) =>
        html(
          "tr",
          row.map((cell) => html("td", cell)),
        ),
      ),
    ),
  );

let toastTimer;

export function toast(message, button) {
  const element = document.getElementById("toast");
  element.replaceChildren(html("span", message), button || "");
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => element.replaceChildren(), button ? 15000 : 6000);
}
