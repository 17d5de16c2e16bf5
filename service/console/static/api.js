// Talks to the service. Paths are relative, so that the console also works behind a proxy's prefix.

const TOKEN = "wakewatch.token";
const PATIENCE_MS = 15_000;
const STREAM_SILENCE_MS = 30_000; // the server pings every 10 s
const RETRY_MS = 2000;

export const storedToken = () => sessionStorage.getItem(TOKEN) ?? localStorage.getItem(TOKEN);

export function storeToken(token, remember) {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(TOKEN);
  if (token) (remember ? localStorage : sessionStorage).setItem(TOKEN, token);
}

export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export async function request(path, { query = {}, body, headers = {}, ...options } = {}) {
  const parameters = new URLSearchParams(Object.entries(query).filter(([, value]) => value != null && value !== ""));
  if (storedToken()) headers.Authorization = `Bearer ${storedToken()}`;
  if (body) headers["Content-Type"] = "application/json";
  const signal = AbortSignal.timeout(PATIENCE_MS);
  const response = await fetch(`v1/${path}?${parameters}`, { signal, ...options, headers, body: JSON.stringify(body) });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Refusal(response.status, problem.detail ?? `HTTP ${response.status}`);
}

export const get = async (path, query, options) => (await request(path, { query, ...options })).json();

export const post = async (path, body) => (await request(path, { method: "POST", body })).json();

/** Saves an answer as a file. A plain link would do, but it cannot send a token. */
export async function download(path, query, fileName) {
  const href = URL.createObjectURL(await (await request(path, { query, signal: null })).blob());
  Object.assign(document.createElement("a"), { href, download: fileName }).click();
  URL.revokeObjectURL(href);
}

/** The items of page after page, until there are at least `most`. */
export async function getItems(path, query, most) {
  const items = [];
  let cursor = null;
  do {
    const page = await get(path, { ...query, cursor });
    items.push(...page.items);
    cursor = page.next;
  } while (cursor && items.length < most);
  return items;
}

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Follows the event stream for ever. EventSource would do, but it cannot send a token in a header. */
export async function follow({ opened, received, lost }) {
  for (;;) {
    const connection = new AbortController();
    let watchdog;
    const expectMore = () => {
      clearTimeout(watchdog);
      watchdog = setTimeout(() => connection.abort(), STREAM_SILENCE_MS);
    };
    try {
      expectMore();
      const response = await request("alerts/stream", { signal: connection.signal });
      await opened();
      const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
      let unfinished = "";
      for (let chunk; !(chunk = await reader.read()).done; expectMore()) {
        const messages = (unfinished + chunk.value).split("\n\n");
        unfinished = messages.pop();
        for (const fields of messages.map(fieldsOf)) if (fields.data) await received(fields.event, JSON.parse(fields.data));
      }
      lost(new Error("the stream ended"));
    } catch (error) {
      lost(error);
    }
    clearTimeout(watchdog);
    connection.abort();
    await pause(RETRY_MS);
  }
}

const fieldsOf = (message) => Object.fromEntries(message.split("\n").map((line) => line.split(/: (.*)/s, 2)));
