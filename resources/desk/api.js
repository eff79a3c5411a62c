// Talking to the site. The login is kept for this origin alone, and is never sent by the browser itself.

const KEY = "tagward-login";
const PATIENCE_MS = 12000;
const RANKS = ["viewer", "reception", "manager"];

/** What the stream has said of the site. */
export const state = { me: null, site: null, doors: new Map(), alarms: [] };

export const may = (role) => RANKS.indexOf(state.me?.role) >= RANKS.indexOf(role);
export const loggedIn = () => Boolean(localStorage.getItem(KEY));

export class Unreachable extends Error {}

/** Forget the login, and with the page all that it showed. */
export function leave() {
  localStorage.removeItem(KEY);
  location.reload();
}

/** Say, once, whether the site has ended the last login. */
export function wasEnded() {
  const ended = sessionStorage.getItem(KEY);
  sessionStorage.removeItem(KEY);
  return Boolean(ended);
}

export async function request(method, path, body, signal = AbortSignal.timeout(PATIENCE_MS)) {
  const headers = loggedIn() ? { Authorization: `Bearer ${localStorage.getItem(KEY)}` } : {};
  if (body) headers["Content-Type"] = "application/json";
  const options = { method, headers, signal, body: body && JSON.stringify(body) };
  const answer = await fetch(`/api/v1${path}`, options).catch(() => {
    throw new Unreachable("The site does not answer.");
  });
  if (answer.status === 401 && loggedIn()) {
    sessionStorage.setItem(KEY, "ended");
    leave();
  }
  if (!answer.ok) {
    const problem = await answer.json().catch(() => ({ detail: answer.statusText }));
    throw new ([429, 503].includes(answer.status) ? Unreachable : Error)(problem.detail);
  }
  return answer;
}

export async function call(method, path, body) {
  const answer = await request(method, path, body);
  return answer.status === 204 ? null : answer.json();
}

export async function logIn(name, password) {
  localStorage.setItem(KEY, (await call("POST", "/login", { name, password })).token);
}

/** Follow the stream for good. `take` gets "online", "offline", and each message's kind and data. */
export async function follow(take) {
  for (;;) {
    await listen(take).catch(() => {});
    take("offline");
    await new Promise((resume) => setTimeout(resume, 1500));
  }
}

// Not EventSource, which cannot send a header.
async function listen(take) {
  const silent = new AbortController();
  // The site speaks every few seconds, so silence means that the connection is dead.
  const watch = () => setTimeout(() => silent.abort(), PATIENCE_MS);
  let [timer, rest] = [watch(), ""];
  const answer = await request("GET", "/stream", undefined, silent.signal);
  const reader = answer.body.pipeThrough(new TextDecoderStream()).getReader();
  take("online");
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    clearTimeout(timer);
    timer = watch();
    const messages = (rest + part.value).split("\n\n");
    rest = messages.pop();
    for (const message of messages) {
      const found = /^event: (\w+)\ndata: (.*)/.exec(message);
      if (found) take(found[1], JSON.parse(found[2]));
    }
  }
}
