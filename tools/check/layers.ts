import { dirname, join } from "node:path/posix";

/** The layering table: which of our packages each package may import. */
export const MAY_IMPORT: Readonly<Record<string, ReadonlyArray<string>>> = {
  codec: [],
  capture: ["codec"],
  config: ["codec"],
  link: ["codec"],
  "transport-sim": ["link", "codec"],
  "transport-net": ["link", "codec"],
  "transport-serial": ["link", "codec"],
  icp: ["link", "codec"],
  "transport-freeway": ["icp", "codec"],
  dli: ["icp", "link", "config", "codec"],
  mop: ["dli", "link", "codec"],
  gateway: ["dli", "link", "codec"],
  automation: ["dli", "link", "codec"],
  ready: [
    "automation",
    "gateway",
    "dli",
    "transport-freeway",
    "icp",
    "transport-serial",
    "transport-net",
    "transport-sim",
    "link",
    "config",
    "codec",
  ],
};

const SPECIFIER =
  /^(?:import|export)\b[^;"]*?\bfrom\s*"([^"]+)"|^import\s*"([^"]+)"|\bimport\(\s*"([^"]+)"/gm;
const IMPURE = /\b(Date|performance|setTimeout|setInterval|process|Math\.random)\b[.(]/;

const packageOf = (path: string): string | undefined => /^packages\/([^/]+)\//.exec(path)?.[1];

const importFault = (path: string, specifier: string, isShipped: boolean): string | undefined => {
  const own = packageOf(path);
  if (specifier.startsWith(".")) {
    const target = join(dirname(path), specifier);
    const isFixtureOrSupport = !isShipped && (target.startsWith("test/") || target.includes("/testing/"));
    if (packageOf(target) === own || isFixtureOrSupport) return undefined;
    return own === undefined ? "reaches into a package; import it by name" : "leaves its package";
  }
  if (specifier === "ddcmp") return own === undefined ? undefined : "is the layer above every package";
  if (specifier.startsWith("@ddcmp/")) {
    const name = specifier.slice("@ddcmp/".length).replace(/\/plain$/, "");
    if (!Object.hasOwn(MAY_IMPORT, name)) return "is not a package's mod.ts";
    return own === undefined || MAY_IMPORT[own]?.includes(name) ? undefined : `is not below ${own}`;
  }
  if (!isShipped || own === undefined) return undefined;
  if (/^@effect\/(cli|platform-)/.test(specifier)) return "belongs in apps";
  if (path.startsWith("packages/link/station/")) return "would make the Station impure";
  return specifier.startsWith("node:") && /^(codec|link)$/.test(own)
    ? `would tie ${own} to a runtime`
    : undefined;
};

/** How a file breaks the layering, if it does. */
export const layerFaults = (path: string, source: string, isShipped: boolean): string[] => {
  const own = packageOf(path);
  if (own !== undefined && !Object.hasOwn(MAY_IMPORT, own))
    return [`${path}: ${own} is not in the layering table`];
  const faults = [...source.matchAll(SPECIFIER)].flatMap((match) => {
    const specifier = (match[1] ?? match[2] ?? match[3]) as string;
    const fault = importFault(path, specifier, isShipped);
    return fault === undefined ? [] : [`${path}: "${specifier}" ${fault}`];
  });
  if (isShipped && path.startsWith("packages/link/station/") && IMPURE.test(source)) {
    faults.push(`${path}: the Station may not use a clock, a timer or chance`);
  }
  if (
    isShipped &&
    own === "dli" &&
    /\bEmbeddedBoard\w*\./.test(source.replace(/^\s*(\/?\*|\/\/).*$/gm, ""))
  ) {
    faults.push(`${path}: dli may use only the Board port of icp`);
  }
  return faults;
};
