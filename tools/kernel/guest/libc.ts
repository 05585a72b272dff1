type Call = (...parameters: Array<number | Uint8Array>) => number;

const { dlopen } = await import(["bun", "ffi"].join(":"));

/** The few calls that Bun lacks. */
export const libc: Readonly<Record<"socket" | "connect" | "ioctl" | "close", Call>> = dlopen("libc.so.6", {
  socket: { args: ["i32", "i32", "i32"], returns: "i32" },
  connect: { args: ["i32", "ptr", "u32"], returns: "i32" },
  ioctl: { args: ["i32", "usize", "ptr"], returns: "i32" },
  close: { args: ["i32"], returns: "i32" },
}).symbols;
