import { expect, test } from 'vitest';
import { canonicalQuantity } from '../../src/model/template/compare.js';
import { trimTemplate } from '../../src/model/template/template.js';
import { unmetFields } from '../../src/model/template/unmet.js';

const templateOf = (container, pod) =>
  trimTemplate({ spec: { containers: [{ name: 'api', image: 'api', ...container }], ...pod } });
const unmet = (live, written) =>
  unmetFields(templateOf(...live).fields, templateOf(...written).fields).map(({ field }) => field);
const env = (...pairs) => ({ env: pairs.map(([name, value]) => ({ name, value })) });

test.for([
  ['1Gi', '1073741824'],
  ['0.5', '500m'],
  ['1.5Gi', '1536Mi'],
  ['1e3', '1k'],
  ['0.0001', '1m'],
  ['1.1', '1100m'],
])('%s is %s', ([a, b]) => expect(canonicalQuantity(a)).toBe(canonicalQuantity(b)));

test('1G is not 1Gi', () => expect(canonicalQuantity('1G')).not.toBe(canonicalQuantity('1Gi')));

test.for([
  ['lists are in another order', [env(['A', '1'], ['B', '2'])], [env(['B', '2'], ['A', '1'])]],
  ['only the live one has a field', [env(['A', '1']), { priorityClassName: 'high' }], []],
  ['an empty value was dropped', [env(['A'])], [env(['A', '']), { nodeSelector: {}, hostNetwork: false }]],
  ['an empty value was defaulted', [{ imagePullPolicy: 'Always' }], [{ imagePullPolicy: '' }]],
])('there is no difference where %s', ([, live, written]) => expect(unmet(live, written)).toEqual([]));

test.for([
  [[env(['A', '1'])], [env(['A', '2'])], 'containers[api].env[A].value'],
  [[env(['A', '1'])], [env(['A', ''])], 'containers[api].env[A].value'],
  [[], [env(['A', '1'])], 'containers[api].env[A]'],
  [[{ args: ['a', 'b'] }], [{ args: ['b', 'a'] }], 'containers[api].args'],
  [[], [{}, { automountServiceAccountToken: false }], 'automountServiceAccountToken'],
  [[], [{ securityContext: { runAsUser: 0 } }], 'containers[api].securityContext.runAsUser'],
])('%j does not meet %j', ([live, written, field]) => expect(unmet(live, written)).toEqual([field]));

test.for([
  [[{ name: 'A', Value: 'never-to-be-seen' }]],
  [['A=never-to-be-seen', 'B: never-to-be-seen']],
  [[{ name: 'A=never-to-be-seen' }]],
  [[{ A: 'never-to-be-seen' }]],
  [[{ name: 'A', value: ['never-to-be-seen'] }]],
  [[{ name: 'A', value: { 'never-to-be-seen': 1 } }]],
  [[{ name: 'A', valueFrom: 'never-to-be-seen' }]],
  [[{ name: 'A', valueFrom: { secretKeyRef: { value: 'never-to-be-seen' } } }]],
])('the misspelt env %j is a difference, and its value is not kept', ([written]) => {
  expect(JSON.stringify(templateOf({ env: written }))).not.toContain('never-to-be-seen');
  expect(unmet([], [{ env: written }])).not.toEqual([]);
});

test('references under env are kept', () => {
  const { fields } = templateOf({ env: [{ name: 'A', valueFrom: { secretKeyRef: { name: 'db', key: 'url' } } }] });
  expect(fields['containers[api].env[A].valueFrom.secretKeyRef.name']).toBe('db');
});

test('what is kept of hidden values does not show them, or that two are equal', () => {
  const secret = 'never-to-be-seen';
  const probe = { exec: { command: [secret] }, httpGet: { httpHeaders: [{ name: 'Key', value: secret }] } };
  const template = templateOf({ ...env(['A', secret], ['B', secret]), args: [secret], livenessProbe: probe });
  expect(JSON.stringify(template)).not.toContain(secret);
  expect(template.fields['containers[api].env[A].value']).not.toBe(template.fields['containers[api].env[B].value']);
});
