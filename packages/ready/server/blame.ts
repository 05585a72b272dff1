import { type ConfigPlace, formatConfigDiagnostic } from "@ddcmp/config";
import { PATHS, type ServerLink, type ServerSettings } from "./settings.ts";

export const at = (place: ConfigPlace | undefined, message: string): string =>
  place === undefined ? message : formatConfigDiagnostic({ ...place, message });

/** The place of the file that a message names, or else of the first of these parameters that is given. */
export const blame = (
  owner: ServerLink | ServerSettings,
  names: ReadonlyArray<string>,
  message: string,
): string => {
  const paths = PATHS.filter((name) => message.includes(String(Reflect.get(owner, name))));
  return at([...paths, ...names].map((name) => owner.places?.[name]).find(Boolean), message);
};
