import { X509Certificate } from "node:crypto";
import { readConfigFile } from "@ddcmp/config";
import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";

const DAY_MS = 86_400_000;
const WARNING_DAYS = 30;
/** A system's list of authorities may hold many that have expired. */
const MOST_PER_FILE = 3;
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

const dateOf = (ms: number): string => `${new Date(ms).toISOString().slice(0, 16).replace("T", " ")} UTC`;

const findFault = (pem: string, path: string, now: number): string[] => {
  let certificate: X509Certificate;
  try {
    certificate = new X509Certificate(pem);
  } catch {
    return [`a certificate in ${path} is damaged`];
  }
  const [from, to] = [Date.parse(certificate.validFrom), Date.parse(certificate.validTo)];
  const name = `the certificate ${JSON.stringify(certificate.subject?.split("\n").at(-1) ?? "")} in ${path}`;
  if (to < now) return [`${name} expired on ${dateOf(to)}`];
  if (from > now) return [`${name} is not valid before ${dateOf(from)}; check this machine's clock`];
  return to < now + WARNING_DAYS * DAY_MS ? [`${name} expires soon, on ${dateOf(to)}`] : [];
};

/**
 * A warning for each certificate in these PEM files that has expired, will within 30 days, or is not yet valid.
 * The files are read now, and the effect that is given judges them whenever it is run.
 *
 * @internal
 */
export const watchCertificates = (
  paths: ReadonlyArray<string | undefined>,
): Effect.Effect<Effect.Effect<string[]>> =>
  Effect.gen(function* () {
    const files = yield* Effect.forEach(new Set(paths.filter((path) => path !== undefined)), (path) =>
      Effect.match(readConfigFile(path), {
        onSuccess: (bytes) => ({ path, pems: new TextDecoder().decode(bytes).match(CERTIFICATE) ?? [] }),
        // Whoever uses the file refuses it.
        onFailure: () => ({ path, pems: [] }),
      }),
    );
    return Effect.map(Clock.currentTimeMillis, (now) =>
      files.flatMap(({ path, pems }) =>
        pems.flatMap((pem) => findFault(pem, path, now)).slice(0, MOST_PER_FILE),
      ),
    );
  });
