// The package's own MIB store takes time in the square of a table's length, and its GetBulk has no limit.
import type { Message, Reply, Varbind } from "net-snmp";
import { Tag, type View } from "./view.ts";

const [NO_SUCH_NAME, NOT_WRITABLE, TOO_BIG] = [2, 17, 1];
/** As many as this of the longest values still fit in a datagram. */
const MOST_VARBINDS = 200;
const MOST_REPEATED = 50;
const VERSION_1 = 0;

export type Answer = (view: View, request: Message) => Reply;

const refusal = ({ pdu }: Message, errorStatus: number, errorIndex: number): Reply => ({
  errorStatus,
  errorIndex,
  varbinds: pdu.varbinds.map(({ oid }) => ({ oid, type: 0, value: null })),
});

/** Version 1 has neither exceptions nor Counter64, whose tags are the highest. */
const isBeyondVersion1 = ({ type }: Varbind): boolean => type >= Tag.counter64;

const each =
  (find: (view: View, oid: string, isVersion1: boolean) => Varbind): Answer =>
  (view, request) => {
    if (request.pdu.varbinds.length > MOST_VARBINDS) return { errorStatus: TOO_BIG, varbinds: [] };
    const isVersion1 = request.version === VERSION_1;
    const varbinds = request.pdu.varbinds.map(({ oid }) => find(view, oid, isVersion1));
    const missing = isVersion1 ? varbinds.findIndex(isBeyondVersion1) : -1;
    return missing < 0 ? { varbinds } : refusal(request, NO_SUCH_NAME, missing + 1);
  };

const getBulkRequest: Answer = (view, { pdu }) => {
  const step = (varbinds: ReadonlyArray<Varbind>): Varbind[] => varbinds.map(({ oid }) => view.next(oid));
  const [asked, once] = [pdu.varbinds.slice(0, MOST_VARBINDS), Math.max(0, pdu.nonRepeaters)];
  const varbinds = step(asked.slice(0, once));
  let row = asked.slice(once);
  const rows = Math.min(pdu.maxRepetitions, Math.max(1, Math.floor(MOST_REPEATED / row.length)));
  for (let made = 0; made < rows && row.some(({ type }) => type !== Tag.endOfView); made++) {
    row = step(row);
    varbinds.push(...row);
  }
  return { varbinds };
};

/** RFC 3416's answer to each kind of request, by the name of the agent's method for it. */
export const ANSWERS = {
  getRequest: each((view, oid) => view.get(oid)),
  getNextRequest: each((view, oid, isVersion1) => {
    let next = view.next(oid);
    while (isVersion1 && next.type === Tag.counter64) next = view.next(next.oid);
    return next;
  }),
  getBulkRequest,
  setRequest: (_, request) => refusal(request, NOT_WRITABLE, 1),
} satisfies Record<string, Answer>;
