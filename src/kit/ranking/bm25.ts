// Scores texts against a query with Okapi BM25.

// The standard constants. A term scores at most K1 + 1 times its weight.
const K1 = 1.2;
const B = 0.75;

/** What BM25 needs to know about all the texts that are ranked. */
export interface Statistics {
  texts: number;
  totalLength: number;
  /** For each term, the number of texts that contain it. */
  frequencies: number[];
}

/** Returns a term's weight, given how many of the texts contain it. */
type Idf = (frequency: number, texts: number, term: number) => number;

/** BM25's usual inverse document frequency, in the form that is never negative. */
function standardIdf(frequency: number, texts: number): number {
  return Math.log(1 + (texts - frequency + 0.5) / (frequency + 0.5));
}

export interface Scorer {
  /** Each term's weight. */
  weights: number[];
  /** Scores a text from its length and each term's count. `bonuses` raise single terms' scores. */
  score(counts: ArrayLike<number>, length: number, bonuses?: number[]): number;
}

export function emptyStatistics(terms: number): Statistics {
  return { texts: 0, totalLength: 0, frequencies: new Array(terms).fill(0) };
}

export function createScorer(
  { texts, totalLength, frequencies }: Statistics,
  idf: Idf = standardIdf,
): Scorer {
  const weights = frequencies.map((frequency, term) => idf(frequency, texts, term));
  const averageLength = totalLength / texts;
  return {
    weights,
    score(counts, length, bonuses): number {
      const damping = K1 * (1 - B + B * length / averageLength);
      let score = 0;
      for (let term = 0; term < weights.length; term++) {
        const count = counts[term]!;
        score += (count * (K1 + 1) / (count + damping) + (bonuses?.[term] ?? 0)) * weights[term]!;
      }
      return score;
    },
  };
}
