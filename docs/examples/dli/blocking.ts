// The guide's table 2-2, step by step: blocking I/O on two links that are joined to each other.
// Usage: blocking.ts DLI-FILE
import process from "node:process";
import {
  configTypeLayout,
  createDli,
  type DliOptArgs,
  dliConstants,
  dliOptArgs,
  dliPointer,
  SPARE_BYTES,
} from "ddcmp";

const { ERROR, DLI_WRITE_NORMAL, DLI_CLOSE_NORMAL } = dliConstants;
const dli = createDli();
const { dlInit, dlOpen, dlBufAlloc, dlWrite, dlRead, dlBufFree, dlClose, dlTerm } = dli;

const fail = (what: string): never => {
  console.error(what);
  return process.exit(1);
};
const failed = (call: string): never => fail(`${call}: ${dli.dlerrmsg} (${dli.dlerrno})`);

// 1. Initialise.
if (dlInit(process.argv[2] ?? "ddcscfg.bin") === ERROR) failed("dlInit");
const C = dli.codes;

// 2. Open a session for each link.
const links: Array<{ id: number; link: number; icpSession: number }> = [];
for (const link of [0, 1]) {
  const id = await dlOpen(`ICP0link${link}`);
  if (id === ERROR) failed("dlOpen");
  links.push({ id, link, icpSession: 0 });
}
type Link = (typeof links)[number];

// 3. Allocate buffers.
const output = dlBufAlloc(900) ?? failed("dlBufAlloc");
const input = dlBufAlloc(900) ?? failed("dlBufAlloc");

const write = async (to: Link, usICPCommand: number, usProtCommand: number, length = 0): Promise<void> => {
  const args = dliOptArgs({
    usFWPacketType: C.FW_DATA,
    usFWCommand: C.FW_ICP_WRITE,
    usICPCommand,
    usProtCommand,
    usProtLinkID: to.link,
    usProtSessionID: to.icpSession,
  });
  if ((await dlWrite(to.id, output, length, DLI_WRITE_NORMAL, args)) === ERROR) failed("dlWrite");
};

const read = async (
  from: Link,
  command: number,
  modifier?: number,
): Promise<DliOptArgs & { length: number }> => {
  const args = dliOptArgs();
  const length = await dlRead(from.id, dliPointer(input), input.length, args);
  if (length === ERROR) failed("dlRead");
  if (args.iICPStatus !== C.DLI_ICP_ERR_NO_ERR) fail(`Link ${from.link}: ICP status ${args.iICPStatus}`);
  if (args.usProtCommand !== command || (modifier ?? args.iProtModifier) !== args.iProtModifier)
    fail(`Link ${from.link}: unexpected command ${args.usProtCommand}, modifier ${args.iProtModifier}`);
  return { ...args, length };
};

// 4. Attach.
for (const link of links) {
  await write(link, C.DLI_ICP_CMD_ATTACH, C.DLI_ICP_CMD_ATTACH);
  link.icpSession = (await read(link, C.DLI_ICP_CMD_ATTACH)).usProtSessionID;
}

// 5. Configure and enable. Neither link is up until both are started.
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
  await write(
    link,
    C.DLI_ICP_CMD_WRITE,
    C.DLI_PROT_CFG_LINK,
    configTypeLayout.write(config, output, SPARE_BYTES, "little"),
  );
  await read(link, C.DLI_PROT_CFG_LINK);
  await write(link, C.DLI_ICP_CMD_BIND, C.DLI_PROT_SEND_BIND);
  await read(link, C.DLI_PROT_SEND_BIND);
}
for (const link of links) await read(link, C.DLI_PROT_RECV_DATA, 9);

// 6, 7, 8. Write and read.
const [near, far] = links as [Link, Link];
for (const text of ["one", "two", "three"]) {
  const { written } = new TextEncoder().encodeInto(text, output.subarray(SPARE_BYTES));
  await write(near, C.DLI_ICP_CMD_WRITE, C.DLI_PROT_SEND_NORM_DATA, SPARE_BYTES + written);
  const { length } = await read(far, C.DLI_PROT_RECV_DATA, 0);
  console.log(`received ${new TextDecoder().decode(input.subarray(SPARE_BYTES, length))}`);
  const { usProtSequence } = await read(near, C.DLI_PROT_RECV_DATA, 7);
  console.log(`acknowledged ${usProtSequence >> 8}`);
}

for (const link of links) {
  // 9. Disable.
  await write(link, C.DLI_ICP_CMD_UNBIND, C.DLI_PROT_SEND_UNBIND);
  await read(link, C.DLI_PROT_SEND_UNBIND);
  await read(link, C.DLI_PROT_RECV_DATA, 11);
  // 10. Detach.
  await write(link, C.DLI_ICP_CMD_DETACH, C.DLI_ICP_CMD_DETACH);
  await read(link, C.DLI_ICP_CMD_DETACH);
}

// 11. Free the buffers.
for (const buffer of [output, input]) if (dlBufFree(buffer) === null) failed("dlBufFree");

// 12. Close.
for (const { id } of links) if ((await dlClose(id, DLI_CLOSE_NORMAL)) === ERROR) failed("dlClose");

// 13. Terminate.
await dlTerm();
console.log("done");
