// A client of the Trip Agent. Its types come from api.d.ts, which `npm run build` generates.
import { EventSource } from "eventsource";
import createClient from "openapi-fetch";
import type { components, paths } from "./api.js";

export type Schemas = components["schemas"];

export class Refused extends Error {
  constructor(readonly problem: Schemas["problem"]) {
    super(problem.detail);
  }
}

export async function plan(
  agent: { url: string; key?: string },
  query: Schemas["query"],
  onProgress: (progress: Schemas["progress"]) => void,
): Promise<Schemas["result"]> {
  const api = createClient<paths>({ baseUrl: agent.url, headers: { "X-API-Key": agent.key } });
  const { data: accepted, error } = await api.POST("/v1/queries", { body: query }).catch((cause) => {
    throw new Error(`Nothing answers at ${agent.url}. Start "tripics serve", or set TRIPICS_URL.`, { cause });
  });
  if (error) throw new Refused(error);

  // The link carries a token, so it needs no header, and a browser's own EventSource can open it too.
  const stream = new EventSource(new URL(accepted.links.events, agent.url));
  // Each event has the name of the schema of its data.
  const on = <Name extends Schemas["event"]["event"]>(name: Name, listener: (data: Schemas[Name]) => void) =>
    stream.addEventListener(name, (event) => listener(JSON.parse(event.data)));
  try {
    return await new Promise((resolve, reject) => {
      on("progress", onProgress);
      on("result", resolve);
      // A broken stream is opened again by itself. Only a refusal closes it.
      stream.onerror = (event) => {
        if (stream.readyState === EventSource.CLOSED) reject(new Error(`The stream was refused: ${event.message}`));
      };
    });
  } finally {
    stream.close();
  }
}
