import { concatBytes } from "@ddcmp/codec/plain";
import { TraceError } from "./entry.ts";

/** A whole trace, or its bytes as they come: a file's stream, or standard input. */
export type TraceInput = string | Uint8Array | Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** A live input that is quiet for so long has said what it has to say for now. */
const PAUSE_MS = 500;
const GZIP_MARK = "31,139,8";

async function* gunzipped(input: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  const [{ createGunzip }, { Readable }] = await Promise.all([import("node:zlib"), import("node:stream")]);
  const [source, gunzip] = [Readable.from(input), createGunzip()];
  source.on("error", (error) => gunzip.destroy(error));
  try {
    yield* source.pipe(gunzip);
  } catch (error) {
    if (!String(Object(error).code).startsWith("Z_")) throw error;
    throw new TraceError(`its gzip compression is damaged or cut short (${Object(error).message})`);
  } finally {
    source.destroy();
  }
}

/** The input's bytes, unpacked if it is gzip. */
export async function* unpacked(input: TraceInput): AsyncIterable<Uint8Array> {
  const whole = typeof input === "string" ? new TextEncoder().encode(input) : input;
  const rest = (async function* () {
    yield* whole instanceof Uint8Array ? [whole] : whole;
  })();
  let head: Uint8Array = new Uint8Array(0);
  while (head.length < 3) {
    const { done, value } = await rest.next();
    if (done) break;
    head = concatBytes([head, value]);
  }
  const all = (async function* () {
    try {
      yield head;
      yield* rest;
    } finally {
      await rest.return();
    }
  })();
  yield* head.subarray(0, 3).join() === GZIP_MARK ? gunzipped(all) : all;
}

/** The same pieces, with "pause" wherever the next is slow to come. */
export async function* withPauses(input: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array | "pause"> {
  const pieces = input[Symbol.asyncIterator]();
  try {
    for (;;) {
      const next = pieces.next();
      let timer: ReturnType<typeof setTimeout> | undefined;
      const pause = new Promise<"pause">((resolve) => {
        timer = setTimeout(resolve, PAUSE_MS, "pause");
      });
      if ((await Promise.race([next, pause]).finally(() => clearTimeout(timer))) === "pause") yield "pause";
      const { done, value } = await next;
      if (done) return;
      yield value;
    }
  } finally {
    // Not awaited: it waits for a pending read, which on a pipe may never end.
    pieces.return?.().catch(() => {});
  }
}
