// Requests to the server, and the token that they carry.

const TOKEN = "wrsn-token";
const ANSWER_MS = 15000;

export class Refused extends Error {
  constructor(status, detail) {
    super(typeof detail === "string" ? detail : `The server answered with status ${status}.`);
    this.status = status;
  }
}

/** Moves a token from the address to this tab's storage. A fragment never reaches a server. */
export function takeToken() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (location.hash) history.replaceState(null, "", location.pathname);
  if (token) setToken(token);
  return Boolean(token);
}

export const setToken = (token) => sessionStorage.setItem(TOKEN, token.replace(/[^!-~]/g, ""));
export const hasToken = () => Boolean(sessionStorage.getItem(TOKEN));

export async function ask(path, { withinMs = ANSWER_MS, headers, ...options } = {}) {
  const answer = await fetch(`api/${path}`, {
    ...options,
    headers: { ...headers, Authorization: `Bearer ${sessionStorage.getItem(TOKEN)}` },
    signal: AbortSignal.timeout(withinMs),
  });
  if (answer.ok) return answer;
  const body = await answer.json().catch(() => ({}));
  throw new Refused(answer.status, body.detail ?? body.reason);
}

export async function get(path, query, withinMs) {
  const search = query ? `?${new URLSearchParams(query)}` : "";
  return (await ask(path + search, { withinMs, cache: "no-store" })).json();
}

export async function post(path, body = {}) {
  const headers = { "Content-Type": "application/json" };
  return (await ask(path, { method: "POST", headers, body: JSON.stringify(body) })).json();
}
