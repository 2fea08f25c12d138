// The ways in which the soak's clients call: the plain routes, and the official MCP client.

import { connectHttp, REVISIONS, TOKEN } from "../mcp.ts";

const HANG_MS = 60_000;
const SERIAL_BASE = 1_000_000;

/** Returns the number of a recorded call. A door puts it in the User-Agent, or else in `max_bytes`. */
export const serialOf = ({ via, client, arguments: args }) =>
  via === "http" ? Number(client.split(" ")[1]) : args.max_bytes - SERIAL_BASE;

/** Whether the call was made cannot be known: the balancer lost its replica. */
const LOST = { error: { code: "lost", reason: "unreachable" } };

// The replica died before its answer's head, or between that and the body.
const CUT_OFF = /502 Bad Gateway|503 Service Unavailable|error reading a body from connection/;

function lostIfCutOff(error) {
  if (CUT_OFF.test(error.message)) return LOST;
  throw error;
}

function plainDoor(url) {
  return async (tool, args, serial) => {
    const headers = { authorization: `Bearer ${TOKEN}`, "user-agent": `call ${serial}` };
    const options = { method: "POST", headers, body: JSON.stringify(args) };
    const response = await fetch(`${url}mcp/v1/tools/${tool}`, options);
    const text = await response.text();
    return text.startsWith("{") || ![502, 503].includes(response.status) ? JSON.parse(text) : LOST;
  };
}

function mcpDoor({ client }) {
  return async (name, given, serial) => {
    const args = { ...given, max_bytes: SERIAL_BASE + serial };
    const { content } = await client.callTool({ name, arguments: args }, { timeout: 2 * HANG_MS });
    return JSON.parse(content.at(-1).text);
  };
}

/** Gives a way to call that resolves to the answer or the error document, and rejects if it hangs. */
export async function openDoor(url, number, stack) {
  const ask = number % 8
    ? plainDoor(url)
    : mcpDoor(stack.use(await connectHttp(url, REVISIONS[number / 8 % 2])));
  return (tool, args, serial) =>
    new Promise((resolve, reject) => {
      const timer = setTimeout(
        () => reject(new Error(`${tool} ${args.from} hangs for client ${number}`)),
        HANG_MS,
      );
      ask(tool, args, serial).catch(lostIfCutOff).then(resolve, reject).finally(() =>
        clearTimeout(timer)
      );
    });
}
