// Holds a server's login requests to require_auth and channel_binding, before any is answered.
// @ts-types="@types/pg"
import type Pg from "pg";
import { authFailed } from "../../contract/errors.ts";
import type { LoginMethod, Security } from "./security.ts";

/**
 * Call it before connecting, so that its listeners run ahead of the driver's. The password callback
 * cannot do this job: the driver calls it once, and a server may ask again in another way.
 */
export function guardLogin(wire: Pg.Connection, security: Security, encrypted: boolean): void {
  const { methods, bindChannel } = security;
  let finished = false;
  const refuse = (message: string): void => {
    wire.emit("error", authFailed(message));
    // The driver still goes on to answer, so it must have nowhere to write.
    wire.stream.destroy();
  };
  const asked = (method: LoginMethod, bound: boolean): void => {
    // SCRAM is over only when the server has proved that it knows the password too.
    finished = method !== "scram-sha-256";
    if (methods && !methods.includes(method)) {
      refuse(`The server requested the auth method "${method}", which require_auth does not allow`);
    } else if (bindChannel && !bound) {
      refuse("channel_binding=require is set, but the server does not offer it");
    }
  };
  const admitted = (): void => {
    if (finished) return;
    if (methods && !methods.includes("none")) {
      refuse("require_auth is set, but the server did not complete authentication");
    } else if (bindChannel) {
      refuse("channel_binding=require is set, but the server did not complete it");
    }
  };
  wire.on("authenticationCleartextPassword", () => asked("password", false));
  wire.on("authenticationMD5Password", () => asked("md5", false));
  wire.on("authenticationSASL", ({ mechanisms }: { mechanisms: string[] }) => {
    asked("scram-sha-256", encrypted && mechanisms.includes("SCRAM-SHA-256-PLUS"));
  });
  // The driver checks the proof, and fails the connection if it is wrong.
  wire.on("authenticationSASLFinal", () => finished = true);
  wire.on("authenticationOk", admitted).once("readyForQuery", admitted);
}
