import type { Since } from '../judge/criteria.js';
import { badInput } from '../model/errors.js';
import { quoted } from '../text/words.js';
import { duration, type ValueType } from './values.js';

const TIME = /^\d{4}-\d\d-\d\d[t ]\d\d:\d\d:\d\d(\.\d+)?(z|[+-]\d\d:?\d\d)$/i;
const FORMS = 'Write a time with its zone (2026-05-01T12:00:00Z), Unix seconds, or a duration with a unit (10m).';
/** Smaller numbers are more likely durations, and as times they would let every pod through. */
const EARLIEST = 1_000_000_000_000;
/** The clock that gave the time may be a little ahead of ours. */
const MOST_AHEAD = 5 * 60_000;

export const since: ValueType<Since> = {
  label: 'TIME',
  read(value, input) {
    const text = value instanceof Date ? (value.toJSON() ?? '') : String(value).trim();
    const refuse = (why: string, fix = FORMS) => badInput(`${input} is ${quoted(text)}, which ${why}.`, fix);
    if (/^job$/i.test(text))
      throw refuse('only the Action knows', `Note the time before the deploy, with date +%s. ${FORMS}`);
    if (/^\d[\d. hms]*[hms]( ago)?$/i.test(text)) return { ago: duration.read(text.replace(/ ago$/i, ''), input) };
    const time = /^\d+(\.\d+)?$/.test(text)
      ? Number(text) * 1000
      : TIME.test(text)
        ? Date.parse(text.toUpperCase().replace(' ', 'T'))
        : Number.NaN;
    if (Number.isNaN(time)) throw refuse('is not a time');
    if (TIME.test(text) && !isDayOfCalendar(text.slice(0, 10)))
      throw refuse('names a day that its month does not have');
    if (time < EARLIEST) throw refuse('is a time before 2001', `For a duration, give its unit. ${FORMS}`);
    if (time > Date.now() + MOST_AHEAD) {
      const cause = TIME.test(text)
        ? 'Check its zone: Z means UTC, which date -u prints.'
        : 'Unix time is in seconds, not milliseconds.';
      throw refuse('is in the future, so no pod could be new enough', `${cause} ${FORMS}`);
    }
    return { time };
  },
};

/** `Date.parse` takes 30 February for a day in March. */
function isDayOfCalendar(day: string): boolean {
  return new Date(day).toJSON()?.startsWith(day) === true;
}
