// A pasted list of numbers, whose commas may stand between them, between thousands, or before decimals.

const MEANINGS = {
  "": "Choose…",
  thousands: "Thousands: 1,200 is 1200",
  decimal: "Decimals: 1,5 is 1.5",
  between: "The next number",
};

const wordsOf = (text) => text.split(/,?[\s;]+|,$/).filter(Boolean);

/** The field that asks what the commas within this text's numbers mean, in a list that is empty if it has none. */
export function commaField(text, { isWhole }) {
  const words = wordsOf(text);
  const withCommas = words.filter((word) => word.includes(","));
  // One unbroken line is a list, unless a part of it starts like the thousands of 1,050.
  if (!withCommas.length || (words.length === 1 && !/,0\d/.test(text))) return [];
  const isPlain = isWhole && withCommas.every((word) => /^[1-9]\d{0,2},\d{3}$/.test(word));
  const { "": _, ...answers } = MEANINGS;
  return [{ name: "commas", label: "Commas mark", options: isPlain ? answers : MEANINGS, required: true }];
}

/** The kind of field that reads such a list. */
export function numberList(commas) {
  const parts = (text) =>
    wordsOf(text).flatMap((word) => {
      if (commas === "thousands") return word.replace(/,(?=\d{3}(\D|$))/g, "");
      return commas === "decimal" ? word.replace(",", ".") : word.split(",").filter(Boolean);
    });
  const stray = (text) => parts(text).find((part) => !Number.isFinite(Number(part)));
  return {
    read: (text) => parts(text).map(Number),
    check: (text) => stray(text) && `“${stray(text)}” is not a number.`,
  };
}
