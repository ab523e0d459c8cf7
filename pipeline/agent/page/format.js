// Times come with their own offsets and are shown as written: local to the place, not to the reader.

const DAY_MS = 86_400_000;

export const dateOf = (time) => time.slice(0, 10);
export const clockOf = (time) => time.slice(11, 16);
export const daysBetween = (from, to) => (Date.parse(dateOf(to)) - Date.parse(dateOf(from))) / DAY_MS;
export const addDays = (date, days) => dateOf(new Date(Date.parse(date) + days * DAY_MS).toISOString());
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const listed = (words) => new Intl.ListFormat("en-GB").format(words);

export function day(date, parts = { weekday: "short", day: "numeric", month: "short" }) {
  return new Date(dateOf(date)).toLocaleDateString("en-GB", { ...parts, timeZone: "UTC" }).replace(",", "");
}

/** With as many decimals as the amount came with. */
export function money(amount, currency, decimals = String(amount).split(".")[1]?.length ?? 0) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return Number(amount).toLocaleString("en", { style: "currency", currency, ...digits });
}

/** An amount that was worked out here, written as the plan's price is. */
export const moneyLike = (amount, { price, currency }) => money(amount, currency, price.split(".")[1]?.length ?? 0);

export function duration({ begin, end }) {
  const total = Math.round((Date.parse(end) - Date.parse(begin)) / 60_000);
  const [hours, minutes] = [Math.floor(total / 60), total % 60];
  return [hours && `${hours} h`, (minutes || !hours) && `${minutes} min`].filter(Boolean).join(" ");
}

export function country(code) {
  return new Intl.DisplayNames(["en"], { type: "region" }).of(code);
}

export function webLink(url) {
  return /^https?:\/\//i.test(url ?? "") ? url : null;
}
