// Numbers in words, exactly as the library writes them.

// Python rounds a number's exact binary value, and a tie goes to the even digit. So that value is passed in full.
function formatted(value, options) {
  return new Intl.NumberFormat("en-GB", { roundingMode: "halfEven", useGrouping: false, ...options }).format(value.toPrecision(60));
}

const fixed = (value, decimals) => formatted(value, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
const general = (value, digits) => formatted(value, { maximumSignificantDigits: digits });
const count = (value) => formatted(value, { maximumFractionDigits: 0, useGrouping: true });
const significant = (value) => (value === Infinity ? "∞" : Math.abs(value) >= 1000 ? count(value) : general(value, 4));
const percent = (proportion) => `${general(100 * proportion, 6)}%`;
const roundedPercent = (proportion) => `${fixed(100 * proportion, 1)}%`;
const oneUnit = (unit) => unit.replace(/s$/, "");

// A short number may be an input, so it comes back as typed. Any other gets these decimals, or two digits.
function numberWords(value, decimals, computed = false) {
  if (value === Infinity) return "∞";
  const isShort = Math.abs(value - Number(value.toPrecision(6))) <= 1e-12 * value;
  if (isShort && !computed) return formatted(value, { maximumSignificantDigits: 12, useGrouping: true });
  const forTwoDigits = 1 - Math.floor(Math.log10(value || 1));
  return formatted(value, { maximumFractionDigits: Math.max(decimals, forTwoDigits), useGrouping: true });
}

function timeWords(time, unit, computed = false) {
  const number = numberWords(time, { days: 0, weeks: 1, months: 1 }[unit] ?? 2, computed);
  return `${number} ${number === "1" ? oneUnit(unit) : unit}`;
}
