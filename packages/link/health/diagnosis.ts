import type { LinkHealth } from "./health.ts";

/** Why a link has not come up, judged from what it has seen. `LinkHealth` says the same, and at every stage. */
export interface Diagnosis {
  readonly cause:
    | "no-carrier"
    | "silence"
    | "garbage"
    | "echo"
    | "peer-in-maintenance"
    | "no-stack"
    | "peer-deaf";
  readonly message: string;
}

/** The health of a link that is starting, in `Diagnosis`'s fewer causes. */
export const toDiagnosis = ({ cause, message }: LinkHealth): Diagnosis => {
  switch (cause) {
    case "no-carrier":
    case "garbage":
    case "echo":
    case "peer-in-maintenance":
    case "no-stack":
    case "peer-deaf":
      return { cause, message };
    default:
      return { cause: "silence", message };
  }
};
