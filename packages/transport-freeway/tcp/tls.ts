import { createPrivateKey, X509Certificate } from "node:crypto";
import { readFile, stat } from "node:fs/promises";
import * as Effect from "effect/Effect";
import { describeSocketError } from "./socket-pipe.ts";

const PEM_LIMIT = 4 * 1024 * 1024;

/** The paths of PEM files for one end of a TLS connection. */
export interface FreewayTls {
  /** This end's certificate. A server needs one; a client needs one if the server has `ca`. */
  readonly cert?: string | undefined;
  /** The certificate's private key, without a passphrase. */
  readonly key?: string | undefined;
  /** Who must have signed the other end's certificate. Without it a client trusts the system, and a server anyone. */
  readonly ca?: string | undefined;
}

/** The files' contents. */
export interface Pems {
  readonly cert?: string;
  readonly key?: string;
  readonly ca?: string;
}

const readPem = (
  path: string,
  what: string,
  check: (text: string) => unknown,
): Effect.Effect<string, string> =>
  Effect.tryPromise({
    try: async () => {
      if ((await stat(path)).size > PEM_LIMIT) throw new Error("it is over 4 MiB");
      return (await readFile(path, "utf8")).replace(/^\uFEFF/, "");
    },
    catch: (error) => `Cannot read the TLS ${what} ${path}: ${describeSocketError(error)}`,
  }).pipe(
    Effect.filterOrFail(
      (text) => what !== "key" || !text.includes("ENCRYPTED"),
      () => `The TLS key ${path} has a passphrase; remove it with \`openssl pkey\``,
    ),
    Effect.tap((text) =>
      Effect.try({ try: () => check(text), catch: () => `${path} does not hold a TLS ${what} in PEM form` }),
    ),
  );

/** Reads and checks the files, so that a wrong one is named now and not at the first handshake. */
export const readPems = ({ cert, key, ca }: FreewayTls): Effect.Effect<Pems, string> =>
  Effect.gen(function* () {
    const certificate = (text: string): unknown => new X509Certificate(text);
    const trust = ca === undefined ? {} : { ca: yield* readPem(ca, "CA certificate", certificate) };
    if (cert === undefined && key === undefined) return trust;
    if (cert === undefined || key === undefined)
      return yield* Effect.fail("TLS needs a certificate and its key together");
    const own = {
      cert: yield* readPem(cert, "certificate", certificate),
      key: yield* readPem(key, "key", createPrivateKey),
    };
    if (!new X509Certificate(own.cert).checkPrivateKey(createPrivateKey(own.key)))
      return yield* Effect.fail(`The TLS key ${key} does not belong to the certificate ${cert}`);
    return { ...trust, ...own };
  });
