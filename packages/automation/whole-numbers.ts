/** Finds a setting that is given and is not a whole number in its range. */
export const findOutOfRange = (
  settings: Record<string, readonly [value: number | undefined, least: number, most: number]>,
): { setting: string; message: string } | undefined => {
  for (const [setting, [value, least, most]] of Object.entries(settings)) {
    if (value === undefined || (Number.isInteger(value) && value >= least && value <= most)) continue;
    return { setting, message: `${setting} must be a whole number from ${least} to ${most}, not ${value}` };
  }
  return undefined;
};
