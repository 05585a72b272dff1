import { type BridgeOptions, RELAY_KEEPALIVE } from "@ddcmp/gateway";
import { lineOf } from "./link-lines.ts";
import {
  CLIENT_TUNING,
  LINK_PARAMETERS,
  pick,
  type ServerLink,
  type ServerSettings,
  TUNING,
} from "./settings.ts";

/** The address of the socket or broker to which the server relays a link, if it does. */
export const relayOf = ({ socket, mqtt }: ServerLink): string | undefined => socket ?? mqtt;

/** All that shapes a link and nothing else, so that a reload can tell whether it has changed. */
export const planLink = (link: ServerLink, settings: ServerSettings): ServerLink => {
  const { rate: _, ...own } = pick(link, LINK_PARAMETERS);
  return {
    ...(relayOf(link) === undefined
      ? pick(settings, { ...TUNING, ...CLIENT_TUNING })
      : { keepalive: RELAY_KEEPALIVE, ...pick(settings, TUNING) }),
    ...own,
    name: link.name,
    board: link.board,
    link: link.link,
    line: lineOf(link, settings.links ?? []),
  };
};

export const bridgeOptionsOf = (plan: ServerLink): BridgeOptions => ({ ...plan, acknowledge: plan.ack });
