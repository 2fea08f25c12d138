// Builds the notice for SQL that uses the current time, if the server's time zone is not UTC.

import type { Table } from "../../kit/sql/database.ts";
import { readsClock, timeZoneNotice } from "../../kit/sql/time_zone.ts";
import type { Lookup } from "./catalog.ts";

const DIFFERS = "SELECT to_json(now() AT TIME ZONE $1::text <> now() AT TIME ZONE 'UTC')";
const DEFINITION = "SELECT to_json(pg_get_viewdef($1::regclass))";

function mayDiffer(zone: string | undefined): zone is string {
  return !!zone && !/^(Etc\/)?(UTC|GMT)$/.test(zone);
}

export async function clockNotice(
  lookup: Lookup,
  zone: string | undefined,
  sql: string,
): Promise<string | undefined> {
  if (!mayDiffer(zone) || !readsClock(sql) || !await lookup(DIFFERS, [zone])) return undefined;
  return timeZoneNotice(zone, "timestamp without time zone", `now() AT TIME ZONE '${zone}'`);
}

export async function viewClockNotice(
  lookup: Lookup,
  zone: string | undefined,
  view: Table,
): Promise<string | undefined> {
  if (!mayDiffer(zone)) return undefined;
  return await clockNotice(lookup, zone, await lookup<string | null>(DEFINITION, [view.sql]) ?? "");
}
