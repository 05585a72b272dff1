import type { LinkPlace } from "@ddcmp/icp";
import type { AddressOption } from "@ddcmp/link";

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
    return new Set(places.map(({ board, link }) => `${board}.${link}`)).size === names.length
      ? places
      : undefined;
  },
};
