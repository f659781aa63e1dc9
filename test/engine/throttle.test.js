import { expect, test } from 'vitest';
import { Throttle } from '../../src/engine/throttle.js';

test('a storm gives a few lines a second, and the last word on each topic', () => {
  const throttle = new Throttle();
  const said = [];
  for (let now = 0; now < 10_000; now += 10) {
    throttle.add(`topic ${now % 50}`, now, false);
    said.push(...throttle.take(now));
  }
  expect(said.length).toBeLessThanOrEqual(36);
  expect(throttle.take(throttle.dueAt)).toHaveLength(1);
  expect(Math.min(...throttle.takeAll())).toBeGreaterThanOrEqual(9950);
});

test('a cause goes before the progress that waits', () => {
  const throttle = new Throttle();
  for (let index = 0; index < 100; index++) throttle.add(`topic ${index}`, 'progress', false);
  throttle.add('cause', 'cause', true);
  expect(throttle.take(0)[0]).toBe('cause');
});
