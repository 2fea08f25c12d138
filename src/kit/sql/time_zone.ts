// Warns when a caller's statement or a view reads the clock in UTC on a server that keeps another time zone.

import { bareSql, type Batch } from "./database.ts";

const CLOCK_FUNCTION =
  /\b((now|sysdate|curdate|curtime|(clock|statement|transaction|unix|to)_timestamp|from_unixtime|timeofday|age)\s*\(|(current_(date|time|timestamp)|localtime(stamp)?)\b)/i;
const CLOCK_LITERAL = /'(now|today|yesterday|tomorrow)'/i;

export function readsClock(statement: string): boolean {
  return CLOCK_FUNCTION.test(bareSql(statement)) || CLOCK_LITERAL.test(statement);
}

/** `localNow` is an expression for the time in `zone`. */
export function timeZoneNotice(zone: string, columnType: string, localNow: string): string {
  return `This SQL uses the current time in UTC, but the server's time zone is ${zone}. ` +
    `If a ${columnType} column stores local times, compare it with ${localNow}.`;
}

/** Carries a notice ahead of a statement's rows. */
export function noticeBatch(warning: string): Batch {
  return { names: [], rows: [], decoders: [], warning };
}
