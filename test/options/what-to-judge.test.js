import { describe, expect, test } from 'vitest';
import { parseImages } from '../../src/options/images.js';
import { parseNarrowing } from '../../src/options/narrowing.js';
import { parseIgnore, since } from '../../src/options/values.js';
import { parseWaitFor } from '../../src/options/wait-for.js';
import { verifyWith } from '../../src/verify.js';

const digest = (digit) => `sha256:${digit.repeat(64)}`;

test("a build step's tags and digest are one build", () => {
  const { repositories } = parseImages([
    'r.test/shop/api:v2',
    'r.test/shop/api:main',
    `r.test/shop/api@${digest('1')}`,
  ]);
  expect(repositories).toMatchObject([
    { component: 'api', version: { tag: 'v2', otherTags: ['main'], digest: digest('1') } },
  ]);
});

test('two repositories with one last segment get names of their own', () => {
  const { repositories } = parseImages(['r.test/shop/api:v2', 'r.test/blog/api:v7']);
  expect(repositories.map(({ component }) => component)).toEqual(['shop/api', 'blog/api']);
});

test.for([
  ['deploy/api', 'Deployment'],
  ['deployments.v1.apps/api', 'Deployment'],
  ['STS/db', 'StatefulSet'],
  ['rollouts.argoproj.io/api', 'Rollout'],
  ['ksvc/api', 'KnativeService'],
])('workloads takes %s as kubectl does', ([name, kind]) => {
  expect(parseNarrowing([name]).workloads[0].kind.name).toBe(kind);
});

test.for([
  ['2026-05-01T14:00:00+02:00', { time: Date.UTC(2026, 4, 1, 12) }],
  ['1777636800', { time: Date.UTC(2026, 4, 1, 12) }],
  [new Date(Date.UTC(2026, 4, 1, 12)), { time: Date.UTC(2026, 4, 1, 12) }],
  ['1h30m', { ago: 5_400_000 }],
])('since takes %s', ([given, expected]) => expect(since.read(given, 'since')).toEqual(expected));

test('ignore takes a code, or a code and a part', () => {
  expect(parseIgnore(['node-lost', 'template-differs=env[A=B]'])).toEqual([
    { code: 'node-lost', part: '' },
    { code: 'template-differs', part: 'env[A=B]' },
  ]);
});

test('a wait-for line takes a namespace anywhere, and a commit as Flux writes it', () => {
  const lines = ['ks/shop -n flux-system revision=main@sha1:3F2A9C1', 'cm/a jsonpath={.data.b}="x -n y"'];
  expect(parseWaitFor(lines)).toMatchObject([
    { namespace: 'flux-system', test: { type: 'revision', commit: '3f2a9c1' } },
    { namespace: undefined, test: { value: 'x -n y' } },
  ]);
});

describe('is an ERROR at once', () => {
  test.for([
    [{}, 'nothing to verify'],
    [{ images: 'r.test/api:' }, 'check that it has a value'],
    [{ images: 'r.test/api:$TAG' }, 'not expanded'],
    [{ images: 'api=v2' }, 'use manifest'],
    [{ images: `r.test/api@${digest('1')},r.test/api@${digest('2')}` }, 'two digests'],
    [{ images: 'r.test/api:v2', manifest: 'api=v2' }, 'cannot be used together'],
    [{ workloads: 'service/api' }, 'use wait-for'],
    [{ workloads: 'all,api' }, 'beside other names'],
    [{ 'helm-release': 'production/shop' }, 'The namespace has an input of its own'],
    [{ workloads: 'api', since: '300' }, 'give its unit'],
    [{ workloads: 'api', since: '2026-05-01T12:00:00' }, 'with its zone'],
    [{ workloads: 'api', since: `${Date.UTC(2026, 4, 1)}` }, 'not milliseconds'],
    [{ workloads: 'api', since: 'job' }, 'only the Action knows'],
    [{ workloads: 'api', ignore: 'container-crashing' }, 'template-differs'],
    [{ 'wait-for': 'ks/shop revision=main' }, 'names no commit'],
    [{ http: 'service/api', since: '10m' }, 'since is given, but'],
  ])('%j', async ([inputs, words]) => {
    const { status, findings } = await verifyWith(() => inputs);
    expect([status, findings[0].code]).toEqual(['ERROR', 'invalid-input']);
    expect(`${findings[0].message} ${findings[0].next_step}`).toContain(words);
  });
});
