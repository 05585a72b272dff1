import { type LineAddress, parseLineAddress } from "@ddcmp/link";
import * as Either from "effect/Either";
import type { ServerLink } from "./settings.ts";

/** A section's line, with its `rate` in the address. */
export const ownLine = ({ line: given, rate }: ServerLink): string => {
  const line = given.trim();
  if (rate === undefined || new RegExp(`[?&]rate=${rate}(&|$)`).test(line)) return line;
  return `${line}${line.includes("?") ? "&" : "?"}rate=${rate}`;
};

const addressOf = (link: ServerLink): LineAddress | undefined =>
  Either.getOrUndefined(parseLineAddress(ownLine(link)));

/** What the stations of one multipoint line have in common. Other links have none. */
const sharedName = (link: ServerLink): string | undefined => {
  const address = addressOf(link);
  if (!address?.options.has("station")) return undefined;
  return `${address.options.get("role")?.toLowerCase()} ${address.scheme}:${address.target}`;
};

const optionsOf = (link: ServerLink): ReadonlyMap<string, string> => addressOf(link)?.options ?? new Map();

/** Whether two sections are stations of one multipoint line. */
export const shareALine = (link: ServerLink, other: ServerLink): boolean =>
  sharedName(link) !== undefined && sharedName(link) === sharedName(other);

/**
 * A section's line, with every option that the other stations of that line give. So it does not matter which opens
 * first, and a reload that changes the line in one section opens it again for all.
 */
export const lineOf = (link: ServerLink, links: ReadonlyArray<ServerLink>): string => {
  const own = optionsOf(link);
  const lacking = new Map(
    links
      .filter((other) => shareALine(link, other))
      .flatMap((other) => [...optionsOf(other)].filter(([name]) => !own.has(name))),
  );
  const more = [...lacking].map(([name, value]) => (value === "" ? name : `${name}=${value}`));
  return [ownLine(link), ...more.sort()].join("&");
};

/** Why `link` cannot be a station of the same line as `other`, in words that follow the name of `other`. */
export const stationClash = (link: ServerLink, other: ServerLink): string | undefined => {
  if (!shareALine(link, other)) return undefined;
  const [ours, theirs] = [optionsOf(link), optionsOf(other)];
  if (Number(ours.get("station")) === Number(theirs.get("station")))
    return `has station ${ours.get("station")} of this line already`;
  for (const [name, value] of theirs)
    if (name !== "station" && (ours.get(name) ?? value).toLowerCase() !== value.toLowerCase())
      return `gives this line ${name}=${value}, and its stations must agree`;
  return undefined;
};
