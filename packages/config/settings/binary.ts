import { createHash } from "node:crypto";
import { concatBytes, equalBytes } from "@ddcmp/codec";
import * as Either from "effect/Either";
import { type ConfigFileError, refuse } from "../grammar/diagnostics.ts";

export type ConfigKind = "DLI" | "TSI";

export const COMPILERS = { DLI: "dlicfg", TSI: "tsicfg" } as const;

/** As in PNG, the high byte and the line ends show a transfer in text mode. */
const MAGIC = Uint8Array.of(0x89, 0x44, 0x44, 0x43, 0x46, 0x47, 0x0d, 0x0a);
const VERSION = 1;
const AT = { version: 8, kind: 10, length: 14, settings: 18 } as const;
const DIGEST_BYTES = 32;

const digest = (bytes: Uint8Array): Uint8Array => new Uint8Array(createHash("sha256").update(bytes).digest());

const kindField = (kind: ConfigKind): Uint8Array => new TextEncoder().encode(`${kind}\0`);

/** Wraps settings, as canonical text, in the envelope that docs/configuration.md lays out. */
export const sealBinary = (kind: ConfigKind, text: string): Uint8Array => {
  const settings = new TextEncoder().encode(text);
  const header = new Uint8Array(AT.settings);
  const view = new DataView(header.buffer);
  header.set(MAGIC);
  view.setUint16(AT.version, VERSION);
  header.set(kindField(kind), AT.kind);
  view.setUint32(AT.length, settings.length);
  const body = concatBytes([header, settings]);
  return concatBytes([body, digest(body)]);
};

/** Whether the file is one of our binaries, or what is left of one. */
export const isOurBinary = (bytes: Uint8Array): boolean => {
  const head = bytes.subarray(0, AT.settings);
  if (head.length <= MAGIC.length) return head.length > 0 && equalBytes(head, MAGIC.subarray(0, head.length));
  const wrong = MAGIC.filter((byte, index) => head[index] !== byte).length;
  return head.includes(0) && (wrong <= 2 || String.fromCharCode(...head).includes("DDCFG"));
};

export const wrongKind = (found: ConfigKind, wanted: ConfigKind): string =>
  `is a ${found} configuration, where a ${wanted} one is needed` +
  (found === "TSI"
    ? "; tsicfg reads it, and a DLI file names it in tsiCfgName"
    : "; dlicfg and dlInit read it");

export const foreignBinary = (kind: ConfigKind): string =>
  `is neither text nor a binary made by ddcmp. If Simpact's ${COMPILERS[kind]} made it, its format is ` +
  `unpublished: use the text file that it was made from, as it is or through "ddcmp ${COMPILERS[kind]} TEXT"`;

/** Checks the envelope, and gives the settings inside. */
export const openBinary = (
  bytes: Uint8Array,
  file: string,
  kind: ConfigKind,
): Either.Either<Uint8Array, ConfigFileError> => {
  const remedy = `make it again from its text with "ddcmp ${COMPILERS[kind]}"`;
  const damaged = (how: string) => refuse(file, `is damaged: ${how}; ${remedy}`);
  if (bytes.length < AT.settings + DIGEST_BYTES) return damaged("it is cut short");
  if (!equalBytes(bytes.subarray(0, MAGIC.length), MAGIC)) {
    return damaged("its first bytes have changed, as they do in an editor or a transfer in text mode");
  }
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const version = view.getUint16(AT.version);
  const end = bytes.length - DIGEST_BYTES;
  const isIntact = equalBytes(digest(bytes.subarray(0, end)), bytes.subarray(end));
  if (version > VERSION) {
    const newer = `has format version ${version}, from a newer ddcmp (this one reads version ${VERSION})`;
    return refuse(file, `${isIntact ? "" : "is damaged, or "}${newer}; upgrade, or ${remedy}`);
  }
  const missing = AT.settings + view.getUint32(AT.length) - end;
  if (missing !== 0) return damaged(missing > 0 ? "it is cut short" : "it is longer than its header says");
  if (!isIntact) return damaged("its checksum does not match");
  const holds = (candidate: ConfigKind): boolean =>
    version === VERSION && equalBytes(bytes.subarray(AT.kind, AT.length), kindField(candidate));
  const other = kind === "DLI" ? "TSI" : "DLI";
  if (holds(other)) return refuse(file, wrongKind(other, kind));
  return holds(kind) ? Either.right(bytes.subarray(AT.settings, end)) : damaged("its header is not valid");
};
