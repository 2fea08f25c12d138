// Writes a whole buffer to a file or socket, whose `write` may take only part of it.

export async function writeAll(target: Pick<Deno.Conn, "write">, bytes: Uint8Array): Promise<void> {
  for (let done = 0; done < bytes.length;) done += await target.write(bytes.subarray(done));
}
