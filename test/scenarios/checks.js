// Assertions that several scenarios make on a report.
import { expect } from 'vitest';

export const neverSays = (words) => (report) => expect(JSON.stringify(report.findings)).not.toMatch(words);
export const leadsWith = (fields) => (report) => expect(report.findings[0]).toMatchObject(fields);
export const lasts = (least, most) => (report) => {
  expect(report.duration_seconds).toBeGreaterThan(least);
  expect(report.duration_seconds).toBeLessThan(most);
};
