// Warns when SQL uses the current time in UTC on a server with a different time zone.

import { bareSql, type Batch } from "./database.ts";

const CLOCK_FUNCTION =
  /\b((now|sysdate|curdate|curtime|(clock|statement|transaction|unix|to)_timestamp|from_unixtime|timeofday|age)\s*\(|(current_(date|time|timestamp)|localtime(stamp)?)\b)/i;
const CLOCK_LITERAL = /'(now|today|yesterday|tomorrow)'/i;

export function readsClock(statement: string): boolean {
  return CLOCK_FUNCTION.test(bareSql(statement)) || CLOCK_LITERAL.test(statement);
}

/** Builds the notice. `localNow` is a SQL expression for the current time in `zone`. */
export function timeZoneNotice(zone: string, columnType: string, localNow: string): string {
  return `This SQL uses the current time in UTC, but the server's time zone is ${zone}. ` +
    `If a ${columnType} column stores local times, compare it with ${localNow}.`;
}

/** Returns an empty batch that carries a notice ahead of a statement's rows. */
export function noticeBatch(warning: string): Batch {
  return { names: [], rows: [], decoders: [], warning };
}
