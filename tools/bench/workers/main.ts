// One process of a benchmark: `main.ts ROLE JOB`, where JOB is JSON.
import process from "node:process";
import { bareRoles } from "./bare.ts";
import { gatewayRoles } from "./gateway.ts";
import type { Job } from "./job.ts";
import { linkRoles } from "./link.ts";
import { sessionRoles } from "./sessions.ts";

const ROLES = { ...bareRoles, ...gatewayRoles, ...linkRoles, ...sessionRoles } satisfies Record<
  string,
  (job: Job) => unknown
>;

export type Role = keyof typeof ROLES;

const [role, job = ""] = process.argv.slice(2);
await ROLES[role as Role](JSON.parse(job));
