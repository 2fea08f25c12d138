// English function words, which say how a question is asked rather than what it is about.

const WORDS = {
  determiners: "a an the this that these those any some each such no not",
  pronouns: "i me my we us our you your he him his she her it its they them their there",
  questions: "what which who whom whose when where why how",
  auxiliaries: "am is are was were be been being have has had do does did " +
    "can could will would shall should",
  prepositions: "about as at by for from in into of on to with",
  conjunctions: "and but if or so than then",
  // What follows the apostrophe in "tenant's", "don't" and "we'll".
  contractions: "s t d ll m re ve",
};

export const STOP_WORDS: ReadonlySet<string> = new Set(Object.values(WORDS).join(" ").split(" "));
