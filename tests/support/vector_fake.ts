// Shared code for the Qdrant, Pinecone and embedding fakes. They import nothing from src/.

/** Integers past 2^53 are BigInts. */
const parseJson = (text) =>
  JSON.parse(
    text,
    (_, value, { source }) =>
      typeof value === "number" && /^\d+$/.test(source) && !Number.isSafeInteger(value)
        ? BigInt(source)
        : value,
  );

export const printJson = (value) =>
  JSON.stringify(value, (_, v) => typeof v === "bigint" ? JSON.rawJSON(String(v)) : v);

/** Thrown by a fake to answer with an error. */
export class Refusal extends Error {
  constructor(status, body) {
    super("refused");
    Object.assign(this, { status, body });
  }
}

/**
 * Serves `answer(request)` on loopback. `log` records each request with its `reply`. If set,
 * `intercept` sees each request first and may return a Response to send instead.
 */
export function startFake(answer) {
  const fake = { log: [], intercept: undefined };
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (incoming) => {
    const { pathname: path, search } = new URL(incoming.url);
    const text = await incoming.text();
    const request = {
      method: incoming.method,
      path,
      // A "+" is not decoded as a space.
      query: search.slice(1).split("&").filter(Boolean)
        .map((pair) => pair.split("=").map(decodeURIComponent)),
      length: incoming.url.length,
      headers: Object.fromEntries(incoming.headers),
      body: text ? parseJson(text) : undefined,
    };
    fake.log.push(request);
    const instead = await fake.intercept?.(request);
    if (instead) return instead;
    try {
      Object.assign(request, { reply: await answer(request), status: 200 });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      Object.assign(request, { reply: error.body, status: error.status });
    }
    const { reply, status } = request;
    if (typeof reply === "string") return new Response(reply, { status });
    return new Response(printJson(reply), {
      status,
      headers: { "content-type": "application/json" },
    });
  });
  server.unref();
  const { port } = server.addr;
  return Object.assign(fake, {
    port,
    url: `http://127.0.0.1:${port}`,
    /** The requests that `work` causes. */
    async during(work) {
      const start = fake.log.length;
      await work();
      return fake.log.slice(start);
    },
    [Symbol.asyncDispose]: () => (server.ref(), server.shutdown()),
  });
}

/** Rounds to a 32-bit float and returns its shortest decimal form, as servers print it. */
export function float32(n) {
  for (let digits = 1;; digits++) {
    const short = Number(Math.fround(n).toPrecision(digits));
    if (Math.fround(short) === Math.fround(n)) return short;
  }
}

export const dot = (a, b) => a.reduce((sum, n, i) => sum + n * b[i], 0);
export const unit = (a) => a.map((n) => n / (Math.hypot(...a) || 1));
export const distance = (a, b) => Math.hypot(...a.map((n, i) => n - b[i]));
export const sparseDot = (a, b) =>
  dot(a.values, a.indices.map((index) => b.values[b.indices.indexOf(index)] ?? 0));

/** Point `i` lies `i` half-degrees round a circle, so its neighbours are known without computing. */
export const onCircle = (i) => [Math.cos(i * Math.PI / 360), Math.sin(i * Math.PI / 360), 0];

export const EMBEDDING_KEY = "sk-embed-5e1f09c2";

/** An OpenAI-style endpoint whose "model" is a table from texts to vectors. */
export function startEmbedding(table) {
  const refuse = (status, message) => new Refusal(status, { error: { message } });
  return startFake(({ method, path, headers, body }) => {
    if (`${method} ${path}` !== "POST /v1/embeddings") throw new Refusal(404, "404 page not found");
    if (headers.authorization !== `Bearer ${EMBEDDING_KEY}`) {
      throw refuse(401, `Incorrect API key provided: ${headers.authorization?.slice(7)}`);
    }
    if (body.model !== "tiny") throw refuse(404, `model "${body.model}" not found`);
    const shorten = (vector) => body.dimensions ? unit(vector.slice(0, body.dimensions)) : vector;
    const data = [body.input].flat()
      .map((text, index) => ({ object: "embedding", index, embedding: shorten(table[text]) }));
    return {
      object: "list",
      data,
      model: body.model,
      usage: { prompt_tokens: 1, total_tokens: 1 },
    };
  });
}
