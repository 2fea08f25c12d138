// Enforces require_auth and channel_binding before any authentication request is answered.
// @ts-types="@types/pg"
import type Pg from "pg";
import { authFailed } from "../../contract/errors.ts";
import type { LoginMethod, Security } from "./security.ts";

/**
 * Rejects authentication requests that the settings forbid. Call it before connecting, so that its
 * listeners run before the driver's. The password callback cannot do this, because the driver calls
 * it once and a server may then request another method.
 */
export function guardLogin(wire: Pg.Connection, security: Security, encrypted: boolean): void {
  const { methods, bindChannel } = security;
  let finished = false;
  const refuse = (message: string): void => {
    wire.emit("error", authFailed(message));
    // The driver still tries to reply, so close the stream.
    wire.stream.destroy();
  };
  const onRequest = (method: LoginMethod, bound: boolean): void => {
    // SCRAM is complete only once the server has proved that it also knows the password.
    finished = method !== "scram-sha-256";
    if (methods && !methods.includes(method)) {
      refuse(`The server requested the auth method "${method}", which require_auth does not allow`);
    } else if (bindChannel && !bound) {
      refuse("channel_binding=require is set, but the server does not offer it");
    }
  };
  const onSuccess = (): void => {
    if (finished) return;
    if (methods && !methods.includes("none")) {
      refuse("require_auth is set, but the server did not complete authentication");
    } else if (bindChannel) {
      refuse("channel_binding=require is set, but the server did not complete it");
    }
  };
  wire.on("authenticationCleartextPassword", () => onRequest("password", false));
  wire.on("authenticationMD5Password", () => onRequest("md5", false));
  wire.on("authenticationSASL", ({ mechanisms }: { mechanisms: string[] }) => {
    onRequest("scram-sha-256", encrypted && mechanisms.includes("SCRAM-SHA-256-PLUS"));
  });
  // The driver checks the proof, and fails the connection if it is wrong.
  wire.on("authenticationSASLFinal", () => finished = true);
  wire.on("authenticationOk", onSuccess).once("readyForQuery", onSuccess);
}
