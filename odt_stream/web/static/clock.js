// The run's seconds as dates and clock times where the fleet is, wherever the browser may be.

const DAY_S = 86400;
const PARTS = { weekday: "short", day: "numeric", month: "short", year: "numeric", hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23" };

const formats = {};
let calendar = null;
let today = "";

/** A run with no dates has no calendar, and its days are numbered. */
export function setCalendar(given, nowS) {
  calendar = given;
  today = local(nowS).day;
}

export function local(seconds) {
  const s = Math.floor(calendar ? calendar.midnight_unix_s + seconds : Math.max(seconds, 0));
  const timeZone = calendar?.zone ?? "UTC";
  formats[timeZone] ??= new Intl.DateTimeFormat("en-US", { ...PARTS, timeZone });
  const part = Object.fromEntries(formats[timeZone].formatToParts(s * 1000).map(({ type, value }) => [type, value]));
  const time = `${part.hour}:${part.minute}:${part.second}`;
  const day = calendar ? `${part.weekday} ${part.day} ${part.month}` : `day ${Math.floor(s / DAY_S) + 1}`;
  return { time, day, heading: calendar ? `${day} ${part.year}` : s < DAY_S ? "" : day };
}

function text(seconds, length) {
  const { time, day } = local(seconds);
  return time.slice(0, length) + (day === today ? "" : ` on ${day}`);
}

/** These two add the day unless it is today. */
export const clock = (seconds) => text(seconds, 8);
export const minute = (seconds) => text(seconds, 5);
