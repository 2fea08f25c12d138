// Decodes text in fonts such as Symbol and Wingdings, which draw symbols in place of letters.

const UNKNOWN = "[symbol]";
const FIRST_CODE = 0x20;
/** Windows also maps each code of a symbol font to this offset in the Private Use Area. */
const PRIVATE_OFFSET = 0xf000;

// Codes 0x20 to 0xFE. U+FFFD stands for a code that is unassigned.
const SYMBOL = " !∀#∃%&∋()∗+,−./0123456789:;<=>?≅ΑΒΧΔΕΦΓΗΙϑΚΛΜΝΟΠΘΡΣΤΥςΩΞΨΖ[∴]⊥_" +
  `‾αβχδεφγηιϕκλµνοπθρστυϖωξψζ{|}∼${"\ufffd".repeat(33)}` +
  "€ϒ′≤⁄∞ƒ♣♦♥♠↔←↑→↓°±″≥×∝∂•÷≠≡≈…⏐⎯↵ℵℑℜ℘⊗⊕∅∩∪⊃⊇⊄⊂⊆∈∉" +
  "∠∇®©™∏√⋅¬∧∨⇔⇐⇑⇒⇓◊〈®©™∑⎛⎜⎝⎡⎢⎣⎧⎨⎩⎪\ufffd〉∫⌠⎮⌡⎞⎟⎠⎤⎥⎦⎫⎬⎭";

type SymbolTable = Map<number, string>;

/** Builds a table from pairs such as `4A☺`: a hexadecimal code and its symbol. */
function tableOf(pairs: string): SymbolTable {
  return new Map(pairs.split(" ").map((pair) => [parseInt(pair.slice(0, 2), 16), pair.slice(2)]));
}

// For the pictorial fonts, only check marks, boxes, bullets, arrows and faces are listed.
const FONTS = new Map<string, SymbolTable>([
  [
    "symbol",
    new Map([...SYMBOL].flatMap((char, i) => char === "\ufffd" ? [] : [[FIRST_CODE + i, char]])),
  ],
  [
    "wingdings",
    tableOf(
      "28☎ 2A✉ 4A☺ 4B😐 4C☹ 6C● 6E■ 6F☐ 70☐ 71☐ 72☐ 75◆ 76❖ 78☒ 9F• A1○ A7▪ A8☐ AB★ D8➢ " +
        "DF← E0→ E1↑ E2↓ E7← E8→ E9↑ EA↓ EF⇦ F0⇨ F1⇧ F2⇩ FB✗ FC✓ FD☒ FE☑",
    ),
  ],
  ["wingdings2", tableOf("4F✗ 50✓ 51☒ 52☑ 53☒ 54☒ A3☐")],
  ["wingdings3", tableOf("70▲ 71▼")],
  ["webdings", tableOf("61✓ 63☐ 72✗")],
  ["marlett", tableOf("61✓ 62✓ 72✗")],
]);

/** Accepts a family, a CSS list of families, or a PostScript name such as `ABCDEF+SymbolMT`. */
function symbolsOf(font: string): SymbolTable | undefined {
  if (!/symbol|dings|marlett/i.test(font)) return undefined;
  const [family = ""] = font.replace(/^[A-Z]{6}\+/, "").toLowerCase().split(",");
  return FONTS.get(family.replace(/["'\s]|(mt)?(-\w+)?$/g, ""));
}

export function isSymbolFont(font: string): boolean {
  return symbolsOf(font) !== undefined;
}

/** Returns the characters that `font` shows for a text. Other fonts leave the text unchanged. */
export function decodeSymbols(text: string, font: string): string {
  const symbols = symbolsOf(font);
  if (!symbols) return text;
  return text.replace(/[!-~\xa1-\xff\uf020-\uf0ff]/g, (char) => {
    const code = char.charCodeAt(0) % PRIVATE_OFFSET;
    return code === FIRST_CODE ? " " : symbols.get(code) ?? UNKNOWN;
  });
}
