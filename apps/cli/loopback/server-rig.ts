import type { IcpLinkOptions } from "@ddcmp/codec";
import type { Board, LinkPlace } from "@ddcmp/icp";
import type { AddressOption } from "@ddcmp/link";
import { waitingFor } from "./patience.ts";
import { linkName, type Rig } from "./rig.ts";

const readPlace = (text: string): LinkPlace[] => {
  const [, board = "0", link] = /^(?:(\d{1,3})\.)?(\d{1,3})$/.exec(text.trim()) ?? [];
  return link === undefined ? [] : [{ board: Number(board), link: Number(link) }];
};

/** Reads `0,1` or `1.2,1.3`. */
export const linkList: AddressOption<ReadonlyArray<LinkPlace>> = {
  expected: "different links, each LINK or BOARD.LINK, such as 0,1 or 1.2,1.3",
  parse: (text) => {
    const names = text.split(",");
    const places = names.flatMap(readPlace);
    return new Set(places.map(linkName)).size === names.length ? places : undefined;
  },
};

/** Links of a server, whose lines cannot be seen from here. */
export const rigOnServer = (
  board: Board,
  server: string,
  places: ReadonlyArray<LinkPlace>,
  options: Partial<IcpLinkOptions>,
): Rig => {
  const [noun, joined] =
    places.length === 1
      ? ["link", "it must have a loopback plug"]
      : ["links", "they must be joined to each other"];
  const links = `${noun} ${places.map(linkName).join(" and ")}`;
  const whyNotStarted = waitingFor(`${links} to start: ${joined} at the server`);
  return { board, places, description: `${links} of the server at ${server}`, options, whyNotStarted };
};
