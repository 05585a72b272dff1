/** How the guest marks the lines of its console that are for the user, and the one that gives its exit code. */
export const REPORT = "@report ";
export const VERDICT = "@verdict ";
