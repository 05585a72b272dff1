import { C, STRUCT, viewOf } from "../system/abi.ts";
import { FramerModel } from "./framer-model.ts";

const { ifreq, sockaddr_ll } = STRUCT;
const ENETDOWN = 100;

/** Gives a fake kernel sockets, and interfaces `eth0` and `eth1` with a framer on each, joined by a cable. */
export const makeFramerPair = (system) => {
  const boundNames = new Set();
  const interfaces = [0, 1].map((number) => {
    const framer = new FramerModel(system.timers, [0xaa, 0x00, 0x03, 0x12, 0x34, 0xfc + 2 * number]);
    return Object.assign(framer, { name: `eth${number}`, isPlugged: true, isUp: true, isHung: false });
  });
  const [near, far] = interfaces;
  near.peer = far;
  far.peer = near;

  const lockSocket = () => {
    let name = "";
    return {
      ioctl: (request, bytes) => {
        const wanted = new TextDecoder().decode(bytes.subarray(0, bytes.indexOf(0)));
        const index = interfaces.findIndex((each) => each.isPlugged && each.name === wanted);
        if (index < 0) return -C.ENODEV;
        if (request === C.SIOCGIFHWADDR) bytes.set(interfaces[index].host, ifreq["ifr_hwaddr.sa_data"]);
        else
          viewOf(bytes).setInt32(
            16,
            request === C.SIOCGIFINDEX ? index : Number(interfaces[index].isUp),
            true,
          );
        return 0;
      },
      bind: (address) => {
        if (boundNames.has(`${address}`)) return -C.EADDRINUSE;
        name = `${address}`;
        boundNames.add(name);
        return 0;
      },
      close: () => boundNames.delete(name),
    };
  };

  const packetSocket = () => {
    const packets = [];
    let framer = near;
    // What is written goes in the next of USB's frames, which come once a millisecond.
    const written = [];
    const usbFrame = system.timers.alarm(() => {
      for (const packet of written.splice(0)) if (!framer.isHung) framer.fromHost(packet);
    });
    return {
      bind: (address) => {
        framer = interfaces[viewOf(address).getInt32(sockaddr_ll.sll_ifindex, true)];
        // USB takes a millisecond.
        const onTheWay = [];
        const usb = system.timers.alarm(() => packets.push(...onTheWay.splice(0)) && system.changed());
        framer.toHost = (packet) => onTheWay.push(packet) === 1 && usb.set(system.timers.now() + 1);
        return 0;
      },
      read: (into) => {
        const packet = packets.shift();
        if (packet !== undefined) into.set(packet);
        return packet?.length ?? -C.EAGAIN;
      },
      write: (packet) => {
        if (!framer.isPlugged) return -ENETDOWN;
        if (written.push(packet) === 1) usbFrame.set(Math.floor(system.timers.now()) + 1);
        return packet.length;
      },
      readiness: () => ({ readable: packets.length > 0, writable: true, failed: !framer.isPlugged }),
      wait: (call) => (call === "close" && written.length > 0 ? 1 : 0),
      close: () => {},
    };
  };

  system.socket = (family) => {
    if (family === C.AF_UNIX) return lockSocket();
    return system.lacksPrivilege ? -C.EPERM : packetSocket();
  };
  return interfaces;
};
