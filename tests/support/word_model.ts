// A fake embedding model. A text's vector counts its words, with a few synonyms merged.

import { Refusal, startFake } from "./vector_fake.ts";

export const MODEL_KEY = "model-key-5d1e";
const SYNONYMS = { automobile: "car", physician: "doctor", hound: "dog" };

function vectorOf(text, size, salt) {
  const vector = Array(size).fill(0);
  for (const word of text.toLowerCase().match(/[\p{L}\d]+/gu) ?? []) {
    let hash = salt;
    for (const letter of SYNONYMS[word] ?? word) {
      hash = (hash * 131 + letter.codePointAt(0)) % 1000003;
    }
    vector[hash % size]++;
  }
  return vector;
}

/** Starts the model. `sent` records embedded texts. `before(texts)` may delay, or throw to reject. */
export function startWordModel(size = 512) {
  const model = { size, salt: 1, sent: [], before() {} };
  const fake = startFake(async ({ method, path, headers, body }) => {
    const refuse = (status, message) => new Refusal(status, { error: { message } });
    if (`${method} ${path}` !== "POST /v1/embeddings") throw refuse(404, "no such route");
    if (headers.authorization !== `Bearer ${MODEL_KEY}`) throw refuse(401, "Incorrect API key");
    const texts = [body.input].flat();
    if (!texts.every((text) => text && text.isWellFormed())) throw refuse(400, "invalid input");
    await model.before(texts, refuse);
    model.sent.push(...texts);
    fake.log.length = 0;
    const data = texts.map((text, index) => ({
      object: "embedding",
      index,
      embedding: vectorOf(text, model.size, model.salt),
    }));
    // The API does not promise their order.
    return { object: "list", data: data.reverse(), model: body.model };
  });
  const embedding = { uri: `http://127.0.0.1:${fake.port}`, model: "words", api_key: MODEL_KEY };
  return Object.assign(model, {
    fake,
    embedding,
    [Symbol.asyncDispose]: fake[Symbol.asyncDispose],
  });
}
