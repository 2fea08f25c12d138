// Listens for the signals that ask a process to stop.

export const STOP_SIGNALS: Partial<Record<Deno.Signal, number>> = Deno.build.os === "windows"
  ? { SIGINT: 2, SIGBREAK: 21 }
  : { SIGHUP: 1, SIGINT: 2, SIGTERM: 15 };

/** Calls `listener` on each stop signal, until the result is disposed. */
export function onStopSignal(listener: (signal: Deno.Signal) => void): Disposable {
  const pairs = (Object.keys(STOP_SIGNALS) as Deno.Signal[]).map((signal) =>
    [signal, () => listener(signal)] as const
  );
  for (const pair of pairs) Deno.addSignalListener(...pair);
  return { [Symbol.dispose]: () => pairs.forEach((pair) => Deno.removeSignalListener(...pair)) };
}
