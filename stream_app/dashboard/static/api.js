// The token is kept for this origin and sent in a header. A cookie would also go to the host's other ports.
const TOKEN_KEY = "wearcast-token";

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const hasToken = () => localStorage.getItem(TOKEN_KEY) !== null;
export const keepToken = (token) => localStorage.setItem(TOKEN_KEY, token);
export const forgetToken = () => localStorage.removeItem(TOKEN_KEY);

async function ask(url, { headers, ...options } = {}) {
  const token = hasToken() && { Authorization: `Bearer ${localStorage.getItem(TOKEN_KEY)}` };
  const response = await fetch(url, {
    ...options,
    headers: { ...headers, ...token },
    signal: AbortSignal.timeout(30000),
  });
  if (response.ok) return response.json();
  const body = await response.json().catch(() => ({ error: response.statusText }));
  throw new Refusal(response.status, body.error);
}

export const get = (path, query) => ask(query ? `${path}?${new URLSearchParams(query)}` : path);

/** An address may hold anything, so a refusal of it is an answer. */
export const getOrError = (path, query) =>
  get(path, query).catch((error) => {
    if (error.status !== 400) throw error;
    return { error: error.message };
  });

export const post = (path, body) =>
  ask(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

export const refreshNow = () => dispatchEvent(new Event("refresh"));
