// Writes the number of a list item in digits, letters or Roman numerals.

const ROMAN = "m:1000 cm:900 d:500 cd:400 c:100 xc:90 l:50 xl:40 x:10 ix:9 v:5 iv:4 i:1"
  .split(" ").map((pair) => pair.split(":") as [string, string]);
const MAX_NON_DECIMAL = 3999;

function roman(number: number): string {
  return ROMAN.map(([letters, value]) => {
    const times = Math.floor(number / Number(value));
    number %= Number(value);
    return letters.repeat(times);
  }).join("");
}

function letters(number: number, repeats: boolean): string {
  const [last, rounds] = [String.fromCharCode(97 + (number - 1) % 26), Math.ceil(number / 26)];
  return repeats ? last.repeat(rounds) : (rounds > 1 ? letters(rounds - 1, false) : "") + last;
}

/**
 * @param style the first numeral: `a`, `A`, `i` or `I`. Any other style gives digits.
 * @param repeats whether z is followed by aa and bb, as in Word, instead of aa and ab.
 */
export function numeral(number: number, style = "1", repeats = false): string {
  if (!/^[ai]$/i.test(style) || !(number >= 1 && number <= MAX_NON_DECIMAL)) return String(number);
  const text = /i/i.test(style) ? roman(number) : letters(number, repeats);
  return /[AI]/.test(style) ? text.toUpperCase() : text;
}

/** Returns the `numeral` style for a name such as `lowerLetter`, `upper-roman` or `alphaUc`. */
export function numeralStyle(name: string): string {
  const style = /roman/i.test(name) ? "i" : /letter|alpha|latin/i.test(name) ? "a" : "1";
  return /upper|Uc/.test(name) ? style.toUpperCase() : style;
}
