// Each rule of arrival, scaling and the early end, on both sides of its edge.
import { describe, expect, test } from 'vitest';
import { EVENTS } from '../../src/model/surroundings.js';
import { image, LONG_AGO } from './histories.js';
import { digestOf, settled, stamp } from './objects.js';
import { played, pod, revision, stuck, timeAt, verdicts, withSidecar, withStatus, workload } from './timeline.js';

const V1 = revision('api:v1');
const V2 = revision('api:v2', -1);
const OLD_V2 = revision('api:v2');
const SINCE = { since: stamp(timeAt(-3)) };
const NEW_MODE = { env: { MODE: 'new' } };
const ALL = { images: undefined, workloads: 'all' };

describe('scaling during the run', () => {
  const starting = pod(V2, 'starting', -1);
  const ready = pod(V2, 'ready', -1);
  const scaled = (...pods) => ({
    0: workload([V2], [starting]),
    5: workload([V2], pods, { replicas: pods.length }),
  });
  const added = (container) => pod(V2, 'starting', 5, container);
  const crash = { exitCode: 1, reason: 'Error', startedAt: stamp(timeAt(5)), finishedAt: stamp(timeAt(5)) };
  const crashedOnce = { restartCount: 1, lastState: { terminated: crash } };
  const paired = withSidecar(V2, 'proxy:v1');
  const probed = revision('api:v2', -1);
  probed.template.spec.containers[0].livenessProbe = { httpGet: { port: 8080 } };
  const probeFailure = {
    apiVersion: 'v1',
    kind: 'Event',
    metadata: { namespace: 'shop', name: 'unhealthy', uid: 'unhealthy' },
    involvedObject: { uid: 'shop/api/r0p1', fieldPath: 'spec.containers{app}' },
    reason: 'Unhealthy',
    message: 'Liveness probe failed: status 500',
    lastTimestamp: stamp(timeAt(20)),
  };

  verdicts({
    'an added pod is not waited for': ['PASS being-scaled at 5', scaled(ready, added())],
    'nor is one from the second before the deploy was seen': ['PASS being-scaled at 5', scaled(ready, starting)],
    'a pod older than the deploy is': ['TIMEOUT pod-starting at 40', scaled(ready, pod(V2, 'starting', -2))],
    'so is an added pod that has crashed': [
      'TIMEOUT container-crashing at 40',
      scaled(ready, added(crashedOnce)),
      { 'restart-threshold': 5 },
    ],
    'in one of its containers': [
      'TIMEOUT container-crashing at 40',
      {
        0: workload([paired], [pod(paired, 'starting', -1)]),
        5: workload([paired], [pod(paired, 'ready', -1), pod(paired, 'starting', 5, crashedOnce)], { replicas: 2 }),
      },
      { 'restart-threshold': 5 },
    ],
    'and one that is Ready but fails its liveness probe': [
      'PASS at 33',
      {
        0: workload([probed], [pod(probed, 'starting', -1)]),
        20: [
          ...workload([probed], [pod(probed, 'ready', -1), pod(probed, 'ready', 15)], { replicas: 2 }),
          probeFailure,
        ],
      },
    ],
    'and a pod too many': [
      'TIMEOUT rollout-incomplete at 40',
      { 0: workload([V2], [starting]), 5: workload([V2], [ready, ready]) },
    ],
    'an added pod with a fault of its own fails': ['FAIL image-missing at 15', scaled(ready, stuck(V2, 5))],
    'the replicas of the deploy must be available': [
      'TIMEOUT pod-starting at 40',
      { ...scaled(), 5: withStatus(scaled(ready, added())[5], { availableReplicas: 0 }) },
    ],
    'and up for long enough': ['PASS being-scaled at 20', scaled(pod(V2, 'ready', 5), added()), { 'min-uptime': 15 }],
    'an old pod is waited for': [
      'TIMEOUT rollout-incomplete at 40',
      { ...scaled(), 5: workload([V1, V2], [ready, pod(V1, 'ready')], { replicas: 2 }) },
    ],
    'an added pod owes no uptime': [
      'PASS being-scaled at 14',
      scaled(ready, pod(V2, 'ready', 5)),
      { 'min-uptime': 15 },
    ],
    'nothing is said where the added pods are Ready': ['PASS at 5', scaled(ready, pod(V2, 'ready', 5))],
  });
});

describe('a liveness probe on a node whose events are late', () => {
  const probed = (created, more) => {
    const made = revision('api:v2', created);
    Object.assign(made.template.spec.containers[0], { livenessProbe: { httpGet: { port: 8080 } } }, more);
    return made;
  };
  const event = (reason, message, happened, written = happened) => ({
    apiVersion: 'v1',
    kind: 'Event',
    metadata: { namespace: 'shop', name: reason, uid: reason, creationTimestamp: stamp(timeAt(written)) },
    involvedObject: { uid: 'shop/api/r0p0', fieldPath: 'spec.containers{app}' },
    lastTimestamp: stamp(timeAt(happened)),
    ...{ reason, message },
  });
  const starts = (...events) => ({
    timeout: 100,
    answers: [[{ type: 'list', resource: EVENTS, namespace: 'shop', fieldSelector: 'reason=Started' }, events]],
  });
  const lateBy = (seconds) => starts(event('Started', 'Started container app', 0, seconds));
  const fresh = probed(0);
  const running = workload([fresh], [pod(fresh, 'ready', 0)]);
  const old = probed(-7200, { startupProbe: { httpGet: { port: 8080 } } });
  const readyAgain = workload([old], [pod(old, 'ready', -7200)]);
  for (const condition of readyAgain.at(-1).status.conditions) condition.lastTransitionTime = stamp(timeAt(0));

  verdicts({
    'a second is only rounding': ['PASS at 13', { 0: running }, lateBy(1)],
    'more than that is waited for twice': ['PASS at 31', { 0: running }, lateBy(10)],
    'with no Started event, a restart is waited for': ['PASS at 63', { 0: running }, starts()],
    'but not if that event has expired': ['PASS at 13', { 0: readyAgain }, starts()],
    'one failure that did not repeat causes no timeout': [
      'PASS at 30',
      { 0: running, 2: [...running, event('Unhealthy', 'Liveness probe failed: connection refused', 2)] },
      { ...starts(), timeout: 30 },
    ],
  });
});

describe('since', () => {
  const restarted = revision('api:v2', -1, NEW_MODE);
  const held = { kind: 'StatefulSet', isHeld: true };
  const fresh = pod(OLD_V2, 'ready', -2);
  const replacing = (created) => workload([OLD_V2], [fresh, pod(OLD_V2, 'ending', created)]);
  const job = (created) => settled('Job', 'shop', 'migrate', image('api:v2'), timeAt(created));

  verdicts({
    'counts a pod that OnDelete holds': [
      'TIMEOUT pods-too-old at 40',
      { 0: workload([OLD_V2, restarted], [pod(OLD_V2, 'ready')], held) },
      SINCE,
    ],
    'accepts a pod of its very second': ['PASS at 0', { 0: workload([OLD_V2], [pod(OLD_V2, 'ready', -3)]) }, SINCE],
    'waits for an older pod that is on its way out': [
      'PASS at 9',
      { 0: replacing(-4), 9: workload([OLD_V2], [fresh]) },
      SINCE,
    ],
    'but not for a newer one': ['PASS at 0', { 0: replacing(-3) }, SINCE],
    'waits for a Job from before it that is named': ['TIMEOUT pods-too-old at 40', { 0: job(-4) }, SINCE],
    'accepts a Job of its very second': ['PASS at 0', { 0: job(-3) }, SINCE],
    'lets an old Job be that only came along': [
      'PASS at 0',
      { 0: [...job(LONG_AGO), ...workload([OLD_V2], [fresh])] },
      { ...SINCE, ...ALL },
    ],
    'refuses a pod of the second before': [
      'TIMEOUT pods-too-old at 40',
      { 0: workload([OLD_V2], [pod(OLD_V2, 'ready', -4)]) },
      SINCE,
    ],
  });
});

describe('the early end', () => {
  const rolling = (...pods) => workload([V1, V2], pods, { replicas: 3 });
  const old = pod(V1, 'ready');
  const broken = workload([V2], [stuck(V2)]);
  const pulling = workload([V2], [pod(V2, 'starting', -1, { state: { waiting: { reason: 'ContainerCreating' } } })]);
  const next = revision('api:v2', 6, NEW_MODE);
  const web = revision('web:v2', -1);
  const half = withSidecar(V2, 'proxy:v1');
  const brokenWeb = workload([web], [stuck(web)], { name: 'web' });
  const beside = (reference) => {
    const other = withSidecar(revision(reference, -1), 'proxy:v1');
    const own = withSidecar(V2, 'proxy:v1');
    const both = (state) => [
      ...workload([own], [stuck(own)]),
      ...workload([other], [pod(other, state, -1)], { name: 'other' }),
    ];
    return { 0: both('starting'), 6: both('ready') };
  };

  verdicts({
    'comes after the grace': ['FAIL image-missing at 10', { 0: broken }],
    'is not put off by a flicker': ['FAIL image-missing at 10', { 0: broken, 4: pulling, 7: broken }],
    'begins again after a longer pause': ['FAIL image-missing at 18', { 0: broken, 4: pulling, 8: broken }],
    'begins again for another template': [
      'FAIL image-missing at 16',
      { 0: broken, 6: workload([V2, next], [stuck(next, 6)]) },
    ],
    'is put off by a new pod': [
      'FAIL image-missing at 16',
      { 0: rolling(stuck(V2)), 6: rolling(stuck(V2), stuck(V2, 6)) },
    ],
    'by a pod that becomes Ready': [
      'FAIL image-missing at 16',
      { 0: rolling(stuck(V2), pod(V2, 'starting', -1)), 6: rolling(stuck(V2), pod(V2, 'ready', -1)) },
    ],
    'and by an old pod that goes': [
      'FAIL image-missing at 16',
      { 0: rolling(stuck(V2), old, old), 6: rolling(stuck(V2), old) },
    ],
    'but not by ground that is lost and won again': [
      'FAIL image-missing at 10',
      { 0: rolling(stuck(V2), stuck(V2)), 3: rolling(stuck(V2)), 6: rolling(stuck(V2), stuck(V2, 6)) },
    ],
    'is put off by a workload of the same image that makes progress': [
      'FAIL image-missing at 16',
      beside('api:v2'),
      ALL,
    ],
    'but not by one of another image': ['FAIL image-missing at 10', beside('web:v2'), ALL],
    'comes for the trouble that began first': [
      'FAIL image-missing at 10',
      { 0: [...pulling, ...brokenWeb], 4: [...broken, ...brokenWeb] },
      ALL,
    ],
    'whichever workload has it': [
      'FAIL image-missing at 10',
      { 0: [...broken, ...workload([web], [pod(web, 'starting', -1)], { name: 'web' })], 4: [...broken, ...brokenWeb] },
      ALL,
    ],
    'counts the grace from when the trouble is known to be the deploy': [
      'FAIL image-missing at 30',
      { 0: withStatus(broken, { observedGeneration: 0 }), 20: broken },
    ],
    'needs a trouble, also with no grace': [
      'PASS at 5',
      { 0: pulling, 5: workload([V2], [pod(V2, 'ready', -1)]) },
      { 'fail-fast-grace': 0 },
    ],
    'waits until each container has its version': [
      'TIMEOUT version-mismatch at 40',
      { 0: workload([half], [stuck(half)]) },
      { images: `${image('api:v2')},${image('proxy:v2')}` },
    ],
    'waits until the controller has seen the template': [
      'PASS at 20',
      {
        0: workload([OLD_V2], [stuck(OLD_V2)], { kind: 'StatefulSet', wanted: next, observed: OLD_V2 }),
        20: workload([OLD_V2, next], [pod(next, 'ready', 20)], { kind: 'StatefulSet' }),
      },
    ],
  });
});

describe('a failing template that differs from the files', () => {
  const admitted = revision('api:v2', -30);
  const files = revision('api:v2', -30, NEW_MODE);
  const closer = revision('api:v2', LONG_AGO, NEW_MODE);
  const fuller = revision('api:v2', -1, { env: { MODE: 'new', LEVEL: 'high' } });
  const states = { 0: workload([V1, admitted], [stuck(admitted, -30)]) };

  verdicts({
    'is the deploy where it is as new as the job': ['FAIL image-missing at 10', states, { files, jobAge: 29.5 }],
    'or where its workload is': [
      'FAIL image-missing at 10',
      { 0: workload([revision('api:v1', -1), admitted], [stuck(admitted)]) },
      { files },
    ],
    'or where the run saw it come': [
      'FAIL image-missing at 15',
      { 0: workload([V1], [pod(V1, 'ready')]), 5: states[0] },
      { files },
    ],
    'is not undone by one that is closer to them': [
      'PASS template-differs at 5',
      {
        0: workload([closer, V2], [stuck(V2)]),
        5: workload([closer, V2], [pod(closer, 'ready', 5)], { wanted: closer }),
      },
      { files: fuller },
    ],
    'nor, if it is not failing, by one that is further': [
      'PASS template-differs at 5',
      {
        0: workload([OLD_V2, closer], [pod(closer, 'starting', -1)]),
        5: workload([OLD_V2, closer], [pod(OLD_V2, 'ready', 5)], { wanted: OLD_V2 }),
      },
      { files: fuller },
    ],
    'may not be where it is older': ['TIMEOUT image-missing at 40', states, { files, jobAge: 28.5 }],
  });
});

describe('a deploy that something replaces', () => {
  const set = revision('api:v2', -1, NEW_MODE);
  // A field that the files leave out may be a default.
  const tuned = revision('api:v2', -1);
  tuned.template.spec.terminationGracePeriodSeconds = 5;
  const other = revision('api:v2', 5, { env: { MODE: 'other' } });
  const mounted = revision('api:v2');
  mounted.template.spec.volumes = [{ name: 'cache', emptyDir: {} }];
  const starting = (of) => pod(of, 'starting', -1);
  const replaced = (first, by) => {
    const revisions = [...new Set([OLD_V2, first.revision, by])];
    return {
      0: workload([OLD_V2, first.revision], [first]),
      5: workload(revisions, [pod(by, 'ready', 5)], { wanted: by }),
    };
  };
  // The recording has no ControllerRevisions, as for an account that may not list them.
  const stateful = (revisions, pods, wanted = revisions.at(-1)) =>
    workload(revisions, pods, { kind: 'StatefulSet', wanted });
  const statefulAt = (by, ...old) => ({
    1: stateful([V1, V2], [starting(V2), ...old]),
    5: stateful([...new Set([V1, V2, by])], [pod(by, 'ready', 5)], by),
  });
  const thenV3 = (created) => replaced(starting(set), revision('api:v3', created));

  verdicts({
    'is rolled back where the other revision is older than the run': ['FAIL rolled-back at 15', thenV3(-1)],
    'and superseded where it is not': ['FAIL superseded at 15', thenV3(0)],
    'is rolled back where the run has seen the other template': [
      'FAIL rolled-back at 15',
      { 0: stateful([V1], []), ...statefulAt(V1) },
    ],
    'or old pods with its images': ['FAIL rolled-back at 15', { 0: [], ...statefulAt(V1, pod(V1, 'ready')) }],
    'and superseded where the old pods had others': [
      'FAIL superseded at 15',
      { 0: [], ...statefulAt(revision('api:v3', 5), pod(V1, 'ready')) },
    ],
    'is superseded where only one container moves on': [
      'FAIL superseded at 15',
      replaced(starting(withSidecar(V2, 'proxy:v2')), withSidecar(revision('api:v2', 5), 'proxy:v3')),
      { images: `${image('api:v2')},${image('proxy:v2')}` },
    ],
    'was none where it never had the version': [
      'TIMEOUT version-mismatch at 40',
      replaced(starting(V1), revision('api:v3', 5)),
    ],
    'fails where it leaves the files for an earlier template': [
      'FAIL rolled-back at 15',
      replaced(starting(set), OLD_V2),
      { files: set },
    ],
    'also where the deploy only dropped a volume': [
      'FAIL rolled-back at 15',
      {
        0: workload([mounted, V2], [starting(V2)]),
        5: workload([mounted, V2], [pod(mounted, 'ready', 5)], { wanted: mounted }),
      },
      { files: V2 },
    ],
    'only differs where it leaves them for a new one': [
      'PASS template-differs at 5',
      replaced(starting(set), other),
      { files: set },
    ],
    'unless it was failing': ['FAIL superseded at 15', replaced(stuck(set), other), { files: set }],
    'fails where it was failing and the files cannot tell the two apart': [
      'FAIL rolled-back at 15',
      replaced(stuck(tuned), OLD_V2),
      { files: OLD_V2 },
    ],
    'as after a restart, which no files hold': [
      'FAIL rolled-back at 15',
      replaced(stuck(revision('api:v2', -1, { restartedAt: 'now' })), OLD_V2),
      { files: OLD_V2 },
    ],
    'passes where it was not failing': ['PASS at 5', replaced(starting(tuned), OLD_V2), { files: OLD_V2 }],
    'is no deploy where the wanted tag comes only then': [
      'PASS repositories-checked at 5',
      {
        0: workload([OLD_V2, V1], [stuck(V1)]),
        5: workload([OLD_V2, V1], [pod(OLD_V2, 'ready', 5)], { wanted: OLD_V2 }),
      },
      { images: undefined, tag: 'v2', workloads: 'all' },
    ],
  });

  test.for([
    ['its fault', stuck(set), 'The registry does not have'],
    ['no mere start', starting(set), 'was applied, and then superseded'],
  ])('names %s as the cause', async ([, first, words]) => {
    const { findings } = await played(replaced(first, revision('api:v3', 5)));
    expect(findings[0]).toMatchObject({ code: 'superseded', message: expect.stringContaining(words) });
    expect(findings.map(({ code }) => code)).not.toContain('version-mismatch');
  });
});

describe('with a command', () => {
  const brought = revision('api:v2', 1);
  const V0 = revision('api:v0');
  const later = (by, first = pod(brought, 'starting', 1)) => ({
    0: workload([V0, V1], [pod(V1, 'ready')]),
    1: workload([V0, V1, brought], [first]),
    12: workload([...new Set([V0, V1, brought, by])], [pod(by, 'ready', 12)], { wanted: by, generation: 4 }),
  });
  const pair = (...pods) => workload([V1], [pod(V1, 'ready'), ...pods], { replicas: 2 });
  const fresh = pod(V1, 'ready', 1);
  const SHORT = { commandEndsAt: 2, 'fail-fast-grace': 15 };
  const undone = (deploy, broughtAt, undoneAt) => ({
    0: workload([V1], [pod(V1, 'ready')]),
    [broughtAt]: workload([V1, deploy], [pod(V1, 'ready'), pod(deploy, 'starting', broughtAt)]),
    [undoneAt]: workload([V1, deploy], [pod(V1, 'ready')], { wanted: V1, generation: 3 }),
  });

  verdicts({
    'other images after its end supersede the deploy': ['FAIL superseded at 27', later(revision('api:v3', 12)), SHORT],
    'earlier ones undo it': ['FAIL rolled-back at 27', later(V0), SHORT],
    'so do the ones from before it': ['FAIL rolled-back at 21', undone(brought, 1, 6), SHORT],
    'also where it had only added a container': [
      'FAIL rolled-back at 21',
      undone(withSidecar(revision('api:v1', 1), 'proxy:v1'), 1, 6),
      SHORT,
    ],
    'or where an operator brought the deploy after its end': ['FAIL rolled-back at 24', undone(brought, 4, 9), SHORT],
    'it only warns if the command itself went back': [
      'PASS rolled-back at 4',
      undone(brought, 1, 3),
      { commandEndsAt: 4 },
    ],
    'another setting does neither': ['PASS at 12', later(revision('api:v2', 12, NEW_MODE)), SHORT],
    'unless the deploy was failing': [
      'FAIL superseded at 27',
      later(revision('api:v2', 12, NEW_MODE), stuck(brought, 1)),
      SHORT,
    ],
    'it may itself roll a failing workload back': [
      'PASS at 4',
      {
        0: workload([V0, V1], [stuck(V1)]),
        3: workload([V0, V1], [pod(V0, 'ready', 3)], { wanted: V0, generation: 3 }),
      },
      { commandEndsAt: 4, workloads: 'api' },
    ],
    'also after it has deleted a pod in vain': [
      'PASS at 4',
      {
        0: workload([V0, V1], [stuck(V1)]),
        1: workload([V0, V1], [pod(V1, 'gone'), stuck(V1, 1)]),
        3: workload([V0, V1], [pod(V0, 'ready', 3)], { wanted: V0, generation: 3 }),
      },
      { commandEndsAt: 4 },
    ],
    'it may bring two templates in turn': ['PASS at 14', later(revision('api:v3', 12)), { commandEndsAt: 14 }],
    'one of several pods that it deleted is waited for': [
      'PASS at 20',
      { 0: pair(pod(V1, 'ready')), 1: pair(pod(V1, 'ending'), fresh), 20: pair(pod(V1, 'gone'), fresh) },
      SHORT,
    ],
  });
});

describe('beside a sidecar', () => {
  const paired = withSidecar(V2, 'proxy:v2');
  const legacy = withSidecar(OLD_V2, 'legacy:v1');
  const newer = withSidecar(revision('api:v2', 5), 'proxy:v3');
  const older = withSidecar(V2, 'proxy:v1');
  const tuned = structuredClone(paired);
  tuned.template.spec.containers[1].args = ['--fast'];
  const running = (of, ...more) => workload([of], [pod(of, 'ready'), ...more]);
  const oldBuild = { imageID: `${image('api')}@${digestOf('old')}` };

  verdicts({
    'one container at the tag is enough': [
      'PASS repositories-checked at 0',
      { 0: running(withSidecar(V2, 'proxy:1.25')) },
      { images: undefined, tag: 'v2', workloads: 'api' },
    ],
    'one that goes back to another repository undoes the deploy': [
      'FAIL rolled-back at 15',
      {
        0: workload([legacy, paired], [pod(paired, 'starting', -1)]),
        5: workload([legacy, paired], [pod(legacy, 'ready', 5)], { wanted: legacy }),
      },
      { images: `${image('api:v2')},${image('proxy:v2')}` },
    ],
    'one that still runs the old build is waited for while its pod stops': [
      'PASS at 9',
      { 0: running(older, pod(older, 'ending', -1, oldBuild)), 9: running(older) },
      { images: `${image('api:v2')}@${digestOf('new')},${image('proxy:v1')}` },
    ],
    'a new image in it alone supersedes what a command brought': [
      'FAIL superseded at 15',
      {
        0: running(V1),
        1: workload([V1, paired], [pod(paired, 'starting', 1)]),
        5: workload([V1, paired, newer], [pod(newer, 'starting', 5)]),
      },
      { commandEndsAt: 2 },
    ],
    'its settings are compared with the files': [
      'PASS template-differs at 0',
      { 0: running(paired) },
      { files: tuned },
    ],
  });

  test('the settings of a skipped container are not compared, and those of the others are', async () => {
    const codesWith = async (files) =>
      (await played({ 0: running(paired) }, { files, 'skip-containers': 'sidecar' })).findings.map(({ code }) => code);
    expect(await codesWith(tuned)).not.toContain('template-differs');
    expect(await codesWith(withSidecar(revision('api:v2', -1, NEW_MODE), 'proxy:v2'))).toContain('template-differs');
  });
});
