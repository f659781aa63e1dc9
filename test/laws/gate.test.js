import { expect, test } from 'vitest';
import { gated } from '../../src/judge/policy.js';

const TROUBLE = { code: 'image-missing', ends: 'grace' };
const DELIVERY = { code: 'rollout-incomplete', awaits: true };

function workload(more) {
  const usual = { object: { uid: 'api' }, arrival: { state: 'arrived' }, state: { observed: true }, matches: [{}] };
  return { ...usual, issues: [TROUBLE], ...more };
}

const deleted = { uid: 'api', deleted: '2026-03-01T08:00:00Z' };

test.for([
  ['has arrived', {}, 'grace'],
  ['is still being delivered', { issues: [TROUBLE, DELIVERY] }, undefined],
  ['is being deleted', { object: deleted }, undefined],
  ['is being deleted because it is over', { object: deleted, state: { observed: true, isOver: true } }, 'grace'],
])('whether the trouble of a workload ends the wait, where it %s', ([, more, ends]) => {
  const [{ issues }] = gated({ assessments: [workload(more)], issues: [] }, false).assessments;
  expect(issues[0].ends).toBe(ends);
});

test.for([
  ['all has come', {}, 'grace'],
  ['a workload is awaited', { other: { arrival: { state: 'awaited' } } }, undefined],
  ['a workload is being delivered', { other: { issues: [DELIVERY] } }, undefined],
  ['a workload was replaced', { other: { arrival: { state: 'replaced' }, issues: [DELIVERY] } }, 'grace'],
  ['something is missing', { isAnyMissing: true }, undefined],
  ['other objects are being delivered', { more: [{ ...DELIVERY, spares: new Set(['api']) }] }, undefined],
])('whether a trouble of no workload ends the wait, where %s', ([, { other, more = [], isAnyMissing }, ends]) => {
  const { issues } = gated({ assessments: [workload(), workload(other)], issues: [TROUBLE, ...more] }, isAnyMissing);
  expect(issues[0].ends).toBe(ends);
});
