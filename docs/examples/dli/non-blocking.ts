// The guide's table 2-3, step by step: non-blocking I/O on two links that are joined to each other.
// Usage: non-blocking.ts DLI-FILE, with a file such as figure 2-1 or 2-2.
import process from "node:process";
import {
  configTypeLayout,
  createDli,
  type DliResult,
  type DliSessionStatus,
  dliConstants,
  dliOptArgs,
  dliPointer,
  type MutableOptArgs,
  SPARE_BYTES,
} from "ddcmp";

const K = dliConstants;
const dli = createDli();
const { dlInit, dlOpen, dlPoll, dlBufAlloc, dlWrite, dlRead, dlBufFree, dlClose, dlTerm } = dli;

const fail = (what: string): never => {
  console.error(what);
  return process.exit(1);
};
const failed = (call: string): never => fail(`${call}: ${dli.dlerrmsg} (${dli.dlerrno})`);
const queued = (call: string, result: DliResult): void => {
  if (result !== K.ERROR || dli.dlerrno !== K.EWOULDBLOCK) failed(call);
};

// Where a C program sleeps until its handler has run, this one awaits.
let wake = (): void => {};
const until = async (condition: () => boolean): Promise<void> => {
  while (!condition()) await new Promise<void>((resolve) => (wake = resolve));
};

// 1. Initialise.
if (dlInit(process.argv[2] ?? "ddcmpaldcfg.bin", null, () => wake()) === K.ERROR) failed("dlInit");
const C = dli.codes;

// 2. Open a session for each link.
const links = [0, 1].map((link) => {
  const id = dlOpen(`ICP0link${link}`, (_, id) => collect(id)) as number;
  if (id === K.ERROR) failed("dlOpen");
  // 4. Allocate buffers.
  const [input, output] = [0, 1].map(() => dlBufAlloc(900) ?? failed("dlBufAlloc")) as [
    Uint8Array,
    Uint8Array,
  ];
  return {
    id,
    link,
    input,
    output,
    icpSession: 0,
    answers: [] as MutableOptArgs[],
    received: 0,
    acknowledged: 0,
  };
});
type Link = (typeof links)[number];

const statusOf = ({ id }: Link): Partial<DliSessionStatus> => {
  const status = {};
  if (dlPoll(id, K.DLI_POLL_GET_SESS_STATUS, null, null, status) === K.ERROR) failed("dlPoll");
  return status;
};

const queueRead = ({ id, input }: Link): void =>
  queued("dlRead", dlRead(id, dliPointer(input), input.length, dliOptArgs()));

// 10. The completion handler confirms writes and accepts reads.
function collect(id: number): void {
  const link = links.find((candidate) => candidate.id === id) as Link;
  const { iQWriteDone, iQReadDone } = statusOf(link);
  if (iQWriteDone && dlPoll(id, K.DLI_POLL_WRITE_COMPLETE) === K.ERROR) failed("dlPoll");
  if (!iQReadDone) return;
  const length = dliPointer(0);
  const pointer = dliPointer<MutableOptArgs>();
  if (dlPoll(id, K.DLI_POLL_READ_COMPLETE, null, length, null, pointer) === K.ERROR) failed("dlPoll");
  const args = pointer.value as MutableOptArgs;
  if (dli.iICPStatus !== C.DLI_ICP_ERR_NO_ERR) fail(`Link ${link.link}: ICP status ${dli.iICPStatus}`);
  const modifier = args.usProtCommand === C.DLI_PROT_RECV_DATA ? args.iProtModifier : undefined;
  if (modifier === 0) {
    console.log(`received ${new TextDecoder().decode(link.input.subarray(SPARE_BYTES, length.value ?? 0))}`);
    link.received++;
  } else if (modifier === 7) link.acknowledged += args.usProtSequence >> 8;
  else link.answers.push(args);
  // 9. Keep a read queued, until the answer to Detach.
  if (args.usProtCommand !== C.DLI_ICP_CMD_DETACH) queueRead(link);
}

const write = async (to: Link, usICPCommand: number, usProtCommand: number, length = 0): Promise<void> => {
  const args = dliOptArgs({
    usFWPacketType: C.FW_DATA,
    usFWCommand: C.FW_ICP_WRITE,
    usICPCommand,
    usProtCommand,
    usProtLinkID: to.link,
    usProtSessionID: to.icpSession,
  });
  queued("dlWrite", dlWrite(to.id, to.output, length, K.DLI_WRITE_NORMAL, args));
  // The buffer is the library's until the write has finished.
  await until(() => statusOf(to).iQWriteSize === 0);
};

const answer = async (from: Link, command: number, modifier?: number): Promise<MutableOptArgs> => {
  await until(() => from.answers.length > 0);
  const args = from.answers.shift() as MutableOptArgs;
  if (args.usProtCommand !== command || (modifier ?? args.iProtModifier) !== args.iProtModifier)
    fail(`Link ${from.link}: unexpected command ${args.usProtCommand}, modifier ${args.iProtModifier}`);
  return args;
};

const config = {
  baud_rate: 0x07,
  clock_source: 0,
  reply_tmr_sec: 3,
  line_mode: 0,
  duplex: 0,
  half_duplex: 0,
  version: 0x28,
  eia: 0,
  maint_state: 0,
};

for (const link of links) {
  // 3. Confirm the open.
  await until(() => statusOf(link).iSessStatus !== K.DLI_STATUS_OPENING);
  if (statusOf(link).iSessStatus !== K.DLI_STATUS_READY) fail(`dlOpen: ${statusOf(link).failure}`);
  // 5. Queue the first read.
  queueRead(link);
  // 6. Attach.
  await write(link, C.DLI_ICP_CMD_ATTACH, C.DLI_ICP_CMD_ATTACH);
  link.icpSession = (await answer(link, C.DLI_ICP_CMD_ATTACH)).usProtSessionID;
  // 7. Configure and enable.
  const length = configTypeLayout.write(config, link.output, SPARE_BYTES, "little");
  await write(link, C.DLI_ICP_CMD_WRITE, C.DLI_PROT_CFG_LINK, length);
  await answer(link, C.DLI_PROT_CFG_LINK);
  await write(link, C.DLI_ICP_CMD_BIND, C.DLI_PROT_SEND_BIND);
  await answer(link, C.DLI_PROT_SEND_BIND);
}
for (const link of links) await answer(link, C.DLI_PROT_RECV_DATA, 9);

// 8, 11. Write, while the handler reads.
const [near, far] = links as [Link, Link];
for (const text of ["one", "two", "three"]) {
  const { written } = new TextEncoder().encodeInto(text, near.output.subarray(SPARE_BYTES));
  await write(near, C.DLI_ICP_CMD_WRITE, C.DLI_PROT_SEND_NORM_DATA, SPARE_BYTES + written);
}
await until(() => far.received === 3 && near.acknowledged === 3);
console.log(`acknowledged ${near.acknowledged}`);

for (const link of links) {
  // 12. Disable.
  await write(link, C.DLI_ICP_CMD_UNBIND, C.DLI_PROT_SEND_UNBIND);
  await answer(link, C.DLI_PROT_SEND_UNBIND);
  await answer(link, C.DLI_PROT_RECV_DATA, 11);
  // 13. Detach.
  await write(link, C.DLI_ICP_CMD_DETACH, C.DLI_ICP_CMD_DETACH);
  await answer(link, C.DLI_ICP_CMD_DETACH);
  // 14. Free the buffers.
  for (const buffer of [link.input, link.output]) if (dlBufFree(buffer) === null) failed("dlBufFree");
  // 15. Close.
  queued("dlClose", dlClose(link.id, K.DLI_CLOSE_NORMAL));
  // 16. Confirm the close.
  await until(() => statusOf(link).iSessStatus === K.DLI_STATUS_CLOSED);
}

// 17. Terminate.
await dlTerm();
console.log("done");
