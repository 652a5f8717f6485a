"use strict";
// A chart's axis: its range, its ticks, and where a value lies on it, from 0 to 1.

function plainNumber(value, digits = 10) {
  if (value && (Math.abs(value) < 1e-4 || Math.abs(value) >= 1e12)) return value.toExponential(2).replace(/\.?0+e/, "e");
  return (value + 0).toLocaleString("en-US", { maximumSignificantDigits: digits });
}

function powerOfTen(exponent) {
  return "10" + [...String(exponent)].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("");
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, at) => (first + at) * step);
}

function evenTicks(low, high, most, step) {
  const least = (high - low) / most;
  const decade = 10 ** Math.floor(Math.log10(least));
  step = step ? step * Math.ceil(least / step) : decade * [1, 2, 5, 10].find((each) => each * decade >= least);
  return multiples(step, low, high).map((value) => [value, plainNumber(value)]);
}

// `low` and `high` are exponents.
function logTicks(low, high, most) {
  if (high - low < 0.8) return evenTicks(10 ** low, 10 ** high, most);
  if (high - low > 2.5) return multiples(Math.ceil((high - low) / most), low, high).map((power) => [10 ** power, powerOfTen(power)]);
  const values = multiples(1, low - 1, high).flatMap((power) => [1, 2, 5].map((each) => each * 10 ** power));
  return values.filter((value) => value >= 10 ** low && value <= 10 ** high).map((value) => [value, plainNumber(value)]);
}

function scaleOf({ log, zero, span, step, rows }, values, mostTicks) {
  if (rows.length) return { share: (row) => 1 - (row + 0.5) / rows.length, ticks: rows.map((name, row) => [row, name]) };
  const stretch = log ? Math.log10 : (value) => value;
  const found = (span ?? values).filter((value) => value !== null).map(stretch).filter(Number.isFinite);
  if (zero || !found.length) found.push(0);
  let [low, high] = [Math.min, Math.max].map((end) => found.reduce((a, b) => end(a, b)));
  const flat = high - low <= 1e-8 * Math.abs(high);
  const room = flat ? 0.05 * Math.abs(high) || 1 : span ? 0 : 0.05 * (high - low);
  if (low || !zero) low -= room;
  if (high || !zero || flat) high += room;
  const most = Math.max(mostTicks, 3);
  return { share: (value) => (stretch(value) - low) / (high - low), ticks: log ? logTicks(low, high, most) : evenTicks(low, high, most, step) };
}
