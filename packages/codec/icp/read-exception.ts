import { MAX_MESSAGE_SIZE } from "../frames/frame.ts";
import { FREEWAY_HEADER_SIZE } from "../freeway/packet.ts";
import { type CircuitException, circuitException } from "./modifiers.ts";
import { ICP_HEADERS_SIZE, type IcpHeaders, SPARE_BYTES } from "./packet.ts";

/**
 * The circuit exception that a packet reports. With 138, our boards give the message's size, the limit and whose limit
 * it is, and the words then name them and the remedy.
 *
 * @internal
 */
export const readCircuitException = ({
  iProtModifier,
  usProtXParms: [size = 0, limit = 0],
  usICPParms: [isClientLimit],
}: Pick<IcpHeaders, "iProtModifier" | "usProtXParms" | "usICPParms">): CircuitException => {
  const exception = circuitException(iProtModifier);
  if (exception.name !== "message-too-large" || size <= limit || size > MAX_MESSAGE_SIZE || limit === 0)
    return exception;
  const needed = size + SPARE_BYTES;
  const remedy =
    isClientLimit === 1
      ? `the client takes ${limit}; it needs a maxBufSize of ${needed} in its DLI file, and ${needed + ICP_HEADERS_SIZE + FREEWAY_HEADER_SIZE} in its TSI file`
      : `bufferSize is ${limit}; raise it to ${size} or more`;
  return { ...exception, message: `the peer sent a message of ${size} bytes, and ${remedy}` };
};
