// Finds and summarizes the events about a set of objects.

import type { Call } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import { maskText } from "../../kit/logs/mask.ts";
import { EVENTS } from "./kinds.ts";
import type { KubeObject, Objects } from "./objects.ts";

export type KubeEvent = KubeObject & {
  involvedObject?: { kind?: string; name?: string; uid?: string };
  type?: string;
  reason?: string;
  message?: string;
  count?: number;
  lastTimestamp?: string;
  eventTime?: string;
  series?: { count?: number; lastObservedTime?: string };
};

export type EventSummary = {
  path: string;
  type?: string;
  reason?: string;
  /** In kubectl's notation, such as `pod/web-1`, which is also a valid path. */
  object: string;
  message: string;
  count: number;
  last_seen_at?: string;
};

/** Returns when an event last occurred. The old and new event APIs use different fields. */
export function lastSeen(event: KubeEvent): string | undefined {
  return event.series?.lastObservedTime ?? event.lastTimestamp ?? event.eventTime ??
    event.metadata.creationTimestamp;
}

export function summarizeEvent(event: KubeEvent, secrets: string[] = []): EventSummary {
  const { metadata, type, reason, message, involvedObject: about, series, count } = event;
  return {
    path: `${EVENTS.path}/${metadata.name}`,
    type,
    reason,
    object: `${about?.kind?.toLowerCase()}/${about?.name}`,
    message: maskText(message ?? "", secrets),
    count: series?.count ?? count ?? 1,
    last_seen_at: lastSeen(event),
  };
}

/** Creates a filter for events about `subjects`, excluding earlier objects of the same name. */
export function isAbout(subjects: KubeObject[]): (event: KubeEvent) => boolean {
  const key = (kind?: Json, name?: string): string => `${kind}/${name}`;
  const uids = new Map(
    subjects.map(({ kind, metadata }) => [key(kind, metadata.name), metadata.uid]),
  );
  return ({ involvedObject: { kind, name, uid } = {} }) =>
    uids.has(key(kind, name)) && (!uid || uid === uids.get(key(kind, name)));
}

/** Fetches the events about `subjects`, newest first. */
export async function eventsAbout(
  objects: Objects,
  subjects: KubeObject[],
  call: Call,
): Promise<KubeEvent[]> {
  const name = subjects[0]!.metadata.name.replace(/[\\,=]/g, "\\$&");
  const query = subjects.length === 1 ? { fieldSelector: `involvedObject.name=${name}` } : {};
  const wanted = isAbout(subjects);
  const events: KubeEvent[] = [];
  for await (const event of objects.each(EVENTS, { query }, call)) {
    if (wanted(event)) events.push(event);
  }
  const time = (event: KubeEvent): number => Date.parse(lastSeen(event) ?? "") || 0;
  return events.sort((a, b) => time(b) - time(a));
}
