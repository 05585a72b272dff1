import type { FrameName } from "@ddcmp/codec/plain";

/** What one end sent. */
export interface TraceDirection {
  /** Absent if the trace does not say who sent what. Then `messages` counts good DATA frames, and `resends` is 0. */
  readonly source?: string;
  /** Numbered messages, each counted once, and their bytes. */
  readonly messages: number;
  readonly bytes: number;
  readonly resends: number;
  /** Numbers that the sender must have used, but that never appear undamaged. */
  readonly unseen: number;
  /** Messages that the other end had not acknowledged when the trace ended. */
  readonly unacknowledged: number;
  readonly damaged: number;
  /** By the reason in words. */
  readonly naks: Readonly<Record<string, number>>;
  readonly reps: number;
  readonly maintenance: number;
  /** Frames with SELECT, which on a shared line end a turn. */
  readonly turns: number;
}

/** A stretch in which one end kept trying and got nowhere. */
export interface TraceStall {
  /** The frame at which it began, counting from 1, and its time. */
  readonly frame: number;
  readonly ms?: number;
  /** Where it ended. Absent if it lasts to the end of the trace. */
  readonly until?: { readonly frame: number; readonly ms?: number };
  readonly cause: string;
}

/** One link: a line, or one station of a multipoint line. */
export interface TraceLink {
  readonly line: string;
  readonly station: number;
  /** Whether the ends take turns. */
  readonly isShared: boolean;
  readonly start: "started" | "already running" | "not started" | "maintenance" | "unknown";
  /** When the first start-up was complete. */
  readonly startedMs?: number;
  readonly restarts: number;
  readonly directions: ReadonlyArray<TraceDirection>;
  /** The three longest that ended, and any that did not. */
  readonly stalls: ReadonlyArray<TraceStall>;
}

/** A trace as a person would sum it up. */
export interface TraceVerdict {
  readonly frames: Readonly<Record<FrameName | "DAMAGED", number>>;
  /** How many stretches the trace left out. */
  readonly gaps: number;
  /** The first 10,000. */
  readonly links: ReadonlyArray<TraceLink>;
}
