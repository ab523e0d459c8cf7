// The agent's HTTP API.

const RECONNECT_MS = 2000;
const UNREACHABLE = { status: 0, detail: "TripICS cannot be reached. Check your connection, and try again." };

export class Problem extends Error {
  constructor({ status, detail, errors = [] }) {
    super(detail);
    Object.assign(this, { status, errors });
  }
}

async function call(path, options) {
  const reply = await fetch(path, options).catch(() => Promise.reject(new Problem(UNREACHABLE)));
  const body = await reply.json().catch(() => Promise.reject(new Problem(UNREACHABLE)));
  if (!reply.ok) throw new Problem(body);
  return body;
}

const signed = (key) => (key ? { Authorization: `Bearer ${key}` } : {});

/** One query, by its read-only link. */
export class Link {
  constructor(id, token) {
    Object.assign(this, { id, token });
  }

  static from(fragment) {
    const given = new URLSearchParams(fragment.slice(fragment.indexOf("#") + 1));
    return given.has("id") ? new Link(given.get("id"), given.get("token")) : null;
  }

  path(ending = "", parameters = {}) {
    const query = new URLSearchParams({ ...(this.token && { token: this.token }), ...parameters });
    return `/v1/queries/${encodeURIComponent(this.id)}${ending}?${query}`;
  }

  query() {
    return call(this.path("/query"));
  }

  refresh(plan, key) {
    return call(this.path("/refresh", { plan }), { method: "POST", headers: signed(key) });
  }

  /** Resolves with the result, across any number of lost connections. */
  async follow(onProgress, signal) {
    for (;;) {
      const result = await this.#listen(onProgress, signal);
      if (result) return result;
      // A browser gives up on a stream at any error status, without saying which.
      await call(this.path()).catch((problem) => {
        if (problem.status >= 400 && problem.status < 500) throw problem;
      });
      await new Promise((resume) => setTimeout(resume, RECONNECT_MS));
    }
  }

  #listen(onProgress, signal) {
    signal.throwIfAborted();
    const stream = new EventSource(this.path("/events"));
    return new Promise((resolve, reject) => {
      signal.addEventListener("abort", () => reject(signal.reason));
      stream.addEventListener("progress", ({ data }) => onProgress(JSON.parse(data)));
      stream.addEventListener("result", ({ data }) => resolve(JSON.parse(data)));
      stream.addEventListener("error", () => {
        onProgress({ step: "lost", message: "The connection was lost. Trying again" });
        if (stream.readyState === EventSource.CLOSED) resolve(null);
      });
    }).finally(() => stream.close());
  }
}

export function send(query, key) {
  const headers = { "Content-Type": "application/json", ...signed(key) };
  return call("/v1/queries", { method: "POST", headers, body: JSON.stringify(query) });
}

const suggested = new Map();

export async function places(text) {
  if (!suggested.has(text)) {
    const found = await call(`/v1/places?${new URLSearchParams({ q: text })}`).catch(() => null);
    if (!found) return [];
    suggested.set(text, found.places);
  }
  return suggested.get(text);
}

export async function algorithms() {
  const document = await call("/openapi.json");
  return document.components.schemas.PlannerOptions.properties.algorithm.enum;
}

export const outlines = () => call("/page/countries-50m.json");
