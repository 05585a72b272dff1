import type { IncomingMessage } from "node:http";
import { isIP } from "node:net";
import type { Server } from "@ddcmp/ready";
import { FreewayServerError, guardListener } from "@ddcmp/transport-freeway";
import * as HttpServerResponse from "@effect/platform/HttpServerResponse";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { listen, type Response } from "./listen.ts";
import { formatMetrics } from "./metrics.ts";
import type { Monitor } from "./monitor.ts";
import { loadPageFiles } from "./page-files.ts";

export interface MonitorOptions {
  readonly host: string;
  readonly port: number;
  /** Who may connect, as for the Freeway port. Loopback always may. */
  readonly allow: ReadonlyArray<string>;
  /** Host names that requests may use, besides `host`, localhost and IP addresses. */
  readonly names: ReadonlyArray<string>;
}

const HEADERS = {
  "cache-control": "no-store",
  "x-content-type-options": "nosniff",
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; frame-ancestors 'none'",
};

const text = (body: string, type = "text/plain", status = 200): Response =>
  HttpServerResponse.text(body, { status, contentType: `${type}; charset=utf-8` });

const json = (value: unknown): Response => text(JSON.stringify(value), "application/json");

const refusal = (status: number, message: string): Response => text(`${message}\n`, "text/plain", status);

const jsonOfLink = (value: unknown): Response =>
  value === undefined
    ? refusal(404, "Name an open link by its number or its section, as in ?link=0.1")
    : json(value);

const route = (url: string, monitor: Monitor, server: Server): Effect.Effect<Response> => {
  const [path, query] = url.split("?");
  const link = new URLSearchParams(query).get("link") ?? "";
  switch (path) {
    case "/healthz":
      return text("ok\n");
    case "/status.json":
      return Effect.map(monitor.report(server), json);
    case "/metrics":
      return Effect.map(monitor.report(server), (report) =>
        text(formatMetrics(report), "text/plain; version=0.0.4"),
      );
    case "/frames.json":
      return Effect.map(monitor.frames(server, link), jsonOfLink);
    case "/history.json":
      return Effect.map(monitor.history(server, link), jsonOfLink);
    default:
      return refusal(404, "There are /, /healthz, /status.json, /history.json, /frames.json and /metrics");
  }
};

/** Serves the read-only monitor until the scope closes, and gives where. */
export const serveMonitor = (
  monitor: Monitor,
  server: Server,
  options: MonitorOptions,
): Effect.Effect<{ host: string; port: number }, FreewayServerError, Scope.Scope> =>
  Effect.gen(function* () {
    const { host, isAllowed } = yield* guardListener(options.host, options.allow);
    const { isAllowed: isLoopback } = yield* guardListener("127.0.0.1", []);
    const names = ["localhost", options.host, ...options.names].map((name) => name.toLowerCase());
    // Another site's page can point its own name at this machine, and a browser would then let it read us.
    const isOurName = (header = ""): boolean => {
      const name = header.toLowerCase().replace(/:\d+$/, "");
      return names.includes(name) || isIP(name.replace(/^\[(.*)\]$/, "$1")) !== 0;
    };
    const page = yield* Effect.promise(loadPageFiles);
    const answer = ({ method, url = "", headers, socket }: IncomingMessage): Effect.Effect<Response> => {
      const client = socket.remoteAddress ?? "";
      if (!isAllowed(client) && !isLoopback(client)) return refusal(403, "Your address is not allowed");
      if (!isOurName(headers.host)) return refusal(403, "This host name is not allowed; see --http-host");
      if (method !== "GET" && method !== "HEAD")
        return HttpServerResponse.setHeader(refusal(405, "The monitor is read-only"), "allow", "GET, HEAD");
      const file = page.get(url.replace(/\?.*/, ""));
      return file === undefined ? route(url, monitor, server) : text(file.text, file.type);
    };
    const port = yield* Effect.mapError(
      listen({ host, port: options.port }, (request) =>
        Effect.map(answer(request), HttpServerResponse.setHeaders(HEADERS)),
      ),
      (cause) => {
        const why = cause.code === "EADDRINUSE" ? "the port is in use" : String(cause);
        return new FreewayServerError({
          message: `The monitor cannot listen on ${host}:${options.port}: ${why}`,
        });
      },
    );
    return { host, port };
  });
