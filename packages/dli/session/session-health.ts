import type { CircuitException } from "@ddcmp/codec";
import { type HealthCause, HealthFeed, type LinkHealth } from "@ddcmp/link";
import type { Circuit } from "./circuit.ts";
import { type Halt, STOPPED } from "./errors.ts";

type Finding = Omit<LinkHealth, "since">;

const down = (cause: HealthCause, message: string): Finding => ({ up: false, cause, message });

const RUNNING: Finding = { up: true, cause: "running", message: "the link is running" };
const STARTING = down("starting", "the peer has not answered, and this server does not say why");

const TROUBLES: Partial<Record<CircuitException["name"], HealthCause>> = {
  "carrier-lost": "no-carrier",
  "not-responding": "no-answer",
  "retry-limit": "naks-received",
};

const ofHalt = ({ reason, detail }: Halt): Finding =>
  down(
    reason === "stopped" || reason === "peer-restarted" || reason === "peer-in-maintenance"
      ? reason
      : "halted",
    detail,
  );

/** A link's health as its board tells it. For a board that tells none, it is what the guide's packets show. */
export class SessionHealth {
  /** From the board. */
  reported: LinkHealth | undefined;
  readonly feed: HealthFeed;
  /** From the latest exception, until something crosses the line again. */
  private trouble: Finding | undefined;
  private current: LinkHealth;
  private tell: (health: LinkHealth) => void = () => {};
  private readonly now: () => number;

  constructor(now: () => number) {
    this.now = now;
    this.current = { ...ofHalt(STOPPED), since: now() };
    this.feed = new HealthFeed({
      listen: (listener) => {
        this.tell = listener;
      },
      review: () => this.current,
    });
  }

  get value(): LinkHealth {
    return this.current;
  }

  exception({ name, message }: CircuitException): void {
    const cause = TROUBLES[name];
    if (cause !== undefined) this.trouble = down(cause, message);
  }

  trafficSeen(): void {
    this.trouble = undefined;
  }

  /** `lost` is why the session has no board, if it has none. */
  review(circuit: Circuit, lost: string | undefined): void {
    const next: Finding & { readonly since?: number } =
      lost === undefined ? this.judge(circuit) : down("no-board", lost);
    const { cause, message, since } = this.current;
    if (next.cause === cause && next.message === message) return;
    this.current = { since: next.cause === cause ? since : this.now(), ...next };
    this.tell(this.current);
  }

  private judge({ state, halt = STOPPED }: Circuit): Finding {
    if (state === "halted" && (halt.reason === "refused" || halt.reason === "reset")) return ofHalt(halt);
    if (this.reported !== undefined) return this.reported;
    if (state === "running") return this.trouble ?? RUNNING;
    return state === "halted" || state === "halting" ? ofHalt(halt) : (this.trouble ?? STARTING);
  }
}
