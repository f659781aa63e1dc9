// Hand-written histories, for the edges that the generated ones do not reach. Times are seconds since the run began.
import { expect, test } from 'vitest';
import { ENDED, STARTED, WRAPS_COMMAND } from '../../src/engine/command/news.js';
import { KINDS } from '../../src/judge/status/kinds/index.js';
import { keyOfRead } from '../../src/model/reads.js';
import { isOfType } from '../../src/model/resource.js';
import { EVENTS } from '../../src/model/surroundings.js';
import { trimTemplate } from '../../src/model/template/template.js';
import { scratchFile } from '../support/programs.js';
import { image, LONG_AGO } from './histories.js';
import { objectsOf, templateOf } from './objects.js';
import { verify } from './play.js';

const RESOURCES = [...new Set(KINDS.flatMap(({ resource, needs = [] }) => [resource, ...needs])), EVENTS];
const feedOf = ({ id }) => `shop/${id}`;

export const timeAt = (seconds) => Date.parse('2026-03-01T08:00:00Z') + seconds * 1000;

export function revision(reference, created = LONG_AGO, settings = {}) {
  return { template: templateOf('api', { image: image(reference), ...settings }), created: timeAt(created) };
}

/** The same, with a second container. */
export function withSidecar(revision, reference) {
  const copy = structuredClone(revision);
  copy.template.spec.containers.push({ name: 'sidecar', image: image(reference) });
  return copy;
}

/** The objects of a workload, with other fields in its status. */
export function withStatus([first, ...rest], status) {
  return [{ ...first, status: { ...first.status, ...status } }, ...rest];
}

/** `container` is laid over the status of its container. */
export function pod(revision, state, created = LONG_AGO, container = {}) {
  return { revision, state, created: timeAt(created), since: timeAt(created), container };
}

/** The objects of a workload. It wants the last of its revisions, unless `more` says otherwise. */
export function workload(revisions, pods, more = {}) {
  const { wanted = revisions.at(-1) } = more;
  const objects = objectsOf({
    kind: 'Deployment',
    namespace: 'shop',
    name: 'api',
    revisions,
    wanted,
    observed: wanted,
    generation: revisions.length,
    replicas: 1,
    pods: pods.map((each, slot) => ({
      ...each,
      id: `r${revisions.indexOf(each.revision)}p${slot}`,
      slot,
      generation: revisions.indexOf(each.revision) + 1,
      build: 'new',
    })),
    ...more,
  });
  for (const [index, { spec, status }] of objects.filter(({ kind }) => kind === 'Pod').entries()) {
    const [usual] = status.containerStatuses;
    const sidecars = spec.containers.slice(1).map((each) => ({ ...usual, ...each, imageID: '' }));
    status.containerStatuses = [{ ...usual, ...pods[index].container }, ...sidecars];
  }
  return objects;
}

const NO_IMAGE = { state: { waiting: { reason: 'ImagePullBackOff', message: 'manifest unknown: not found' } } };
export const stuck = (of, created = -1) => pod(of, 'starting', created, NO_IMAGE);

const entry = (seconds, more) => ({ at: seconds * 1000 || 1, now: timeAt(seconds), ...more });

function commandUntil(seconds, receipts) {
  const news = (at, feed, answer) => entry(at, { changes: [{ feed, type: 'answer', answer }] });
  return [
    entry(0, { read: WRAPS_COMMAND, answer: true }),
    news(0.1, STARTED, true),
    news(seconds, ENDED, { exitCode: 0, receipts }),
  ];
}

function filesOf({ template }) {
  return scratchFile({ apiVersion: 'apps/v1', kind: 'Deployment', metadata: { name: 'api' }, spec: { template } });
}

/**
 * `states` has all objects for each second at which they change. `files` is the revision that was rendered, `feeds` are
 * further resources to record, and `answers` pairs single reads with the objects that they list.
 */
export function played(
  states,
  { files, commandEndsAt, receipts, engine, jobAge, feeds = [], answers = [], ...inputs } = {},
) {
  const resources = [...RESOURCES, ...feeds];
  const listOf = (objects, resource) => ({
    feed: feedOf(resource),
    type: 'list',
    objects: objects.filter((raw) => isOfType(raw, resource)).map((raw) => resource.trim(raw)),
  });
  const entries = [
    entry(0, { feeds: resources.map(feedOf) }),
    entry(0, { read: 'job age', answer: jobAge && jobAge * 1000 }),
    ...(files ? [entry(0, { read: 'rendered Deployment/shop/api', answer: trimTemplate(files.template).fields })] : []),
    ...answers.map(([read, objects]) => entry(0, { read: keyOfRead(read), answer: objects.map(read.resource.trim) })),
    ...(commandEndsAt ? commandUntil(commandEndsAt, receipts) : []),
    ...Object.entries(states).map(([seconds, objects]) =>
      entry(Number(seconds), { changes: resources.map((resource) => listOf(objects, resource)) }),
    ),
    entry(120),
  ].sort((a, b) => a.at - b.at);
  const header = {
    format: 'kube-rollcall-recording',
    version: 2,
    target: { context: 'test', server: '', namespaces: ['shop'] },
  };
  const replay = scratchFile([header, ...entries].map((line) => JSON.stringify(line)).join('\n'));
  const deploy = files ? { rendered: filesOf(files) } : commandEndsAt ? { run: 'true' } : { images: image('api:v2') };
  return verify({ namespace: 'shop', timeout: 40, 'fail-fast-grace': 10, ...deploy, ...inputs, replay }, engine);
}

/** A test for each row of [verdict, states, inputs]. A verdict reads "FAIL image-missing at 10". */
export function verdicts(table) {
  test.for(Object.entries(table))('%s', async ([, [verdict, states, inputs]]) => {
    const { status, findings, duration_seconds } = await played(states, inputs);
    const code = findings.find((each) => each.code !== 'no-version-checked')?.code;
    const words = [status, code, `at ${Math.round(duration_seconds)}`].filter(Boolean);
    expect(words.join(' '), JSON.stringify(findings, null, 1)).toBe(verdict);
  });
}
