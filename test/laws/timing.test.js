// Each duration of judge/timing.ts, on both sides of its edge. Times are seconds since the run began.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ReplaySource } from '../../src/cluster/recording/replay.js';
import { readOfRecords } from '../../src/judge/integrations/helm/releases.js';
import * as timing from '../../src/judge/timing.js';
import { ENDPOINT_SLICES, SERVICES } from '../../src/model/network.js';
import { keyOfRead } from '../../src/model/reads.js';
import { EVENTS } from '../../src/model/surroundings.js';
import { image, LONG_AGO } from './histories.js';
import { serviceOf, settled, stamp } from './objects.js';
import { played, pod, revision, stuck, timeAt, workload } from './timeline.js';

const at = (seconds) => stamp(timeAt(seconds));
const V1 = revision('api:v1', -7200);
const V2 = revision('api:v2', -1);

/** v2, with further fields in its container and in its pod's spec. */
function v2With(container, spec) {
  const made = revision('api:v2', -1);
  Object.assign(made.template.spec.containers[0], container);
  Object.assign(made.template.spec, spec);
  return made;
}

const running = (of, created = 0, container) => workload([of], [pod(of, 'ready', created, container)]);

function crashedAt(seconds) {
  const terminated = { exitCode: 1, reason: 'Error', startedAt: at(seconds), finishedAt: at(seconds) };
  return { restartCount: 1, lastState: { terminated } };
}

function eventAt(seconds, fields) {
  const about = { kind: 'Pod', name: running(V2).at(-1).metadata.name, uid: 'shop/api/r0p0' };
  return {
    apiVersion: 'v1',
    kind: 'Event',
    metadata: { namespace: 'shop', name: 'event', uid: 'event' },
    involvedObject: { ...about, fieldPath: 'spec.containers{app}' },
    lastTimestamp: at(seconds),
    ...fields,
  };
}

/** The inputs for a release whose only revision was made 100 seconds before the run, and ended 10 seconds later. */
function releaseIs(status) {
  const labels = { owner: 'helm', name: 'shop', version: '1', status };
  const metadata = { namespace: 'shop', name: 'shop.v1', labels, creationTimestamp: at(-100) };
  const record = { metadata: { ...metadata, managedFields: [{ time: at(-90) }] } };
  return { 'helm-release': 'shop', answers: [[readOfRecords('shop', 'shop'), [record]]] };
}

function inRelease(objects) {
  objects[0].metadata.annotations['meta.helm.sh/release-name'] = 'shop';
  return objects;
}

const says = async (words, report) => JSON.stringify((await report).findings).includes(words);

/** Whether a run that begins with `healthy` still notices that its pod crashes at `seconds`. */
async function seesCrashAt(seconds, healthy, of = V2) {
  const states = { 0: healthy, [seconds]: workload([of], [pod(of, 'crashing', 0)]) };
  return (await played(states, { timeout: 100 })).status !== 'PASS';
}

/** The seconds at which a run made the reads whose keys hold `words`. */
async function timesOfReads(words, states, inputs) {
  const times = [];
  const { ask } = ReplaySource.prototype;
  const spy = vi.spyOn(ReplaySource.prototype, 'ask').mockImplementation(function (read) {
    if (keyOfRead(read).includes(words)) times.push(this.elapsed() / 1000);
    ask.call(this, read);
  });
  onTestFinished(() => spy.mockRestore());
  await played(states, inputs);
  spy.mockRestore();
  return times;
}

/** Makes an edge of whether a read is repeated within some seconds. */
const isRepeated = (words, states, inputs) => async (seconds) => {
  const [first, second] = await timesOfReads(words, states, inputs);
  return second - first <= seconds;
};

const probe = (fields) => ({ livenessProbe: { httpGet: { port: 8080 }, ...fields } });
const onlyProbe = (fields) => ({ ...probe(fields), readinessProbe: undefined });

/** For each duration: what is asked, the seconds for which the answer is yes, those for which it is no, and the run. */
const EDGES = {
  CLOCK_TOLERANCE: [
    'a pod that has been Ready for %s s has served a minReadySeconds of 10',
    [9, 8],
    async (seconds) => {
      const objects = running(V2, -seconds);
      objects[0].spec.minReadySeconds = 10;
      return (await played({ 0: objects }, { 'dry-run': true })).status === 'PASS';
    },
  ],
  LONGEST_DEPLOY: [
    'a rollout of %s s ago may be this deploy',
    [3600, 3601],
    (seconds) => {
      const v2 = revision('api:v2', -seconds);
      return says('This deploy changed', played({ 0: workload([V1, v2], [stuck(v2, -seconds)]) }));
    },
  ],
  CONTROLLER_REACTION: [
    'what an operator does %s s after a command is judged',
    [9, 11],
    async (seconds) => {
      const v2 = revision('api:v2', 2 + seconds);
      const states = { 0: running(V1, LONG_AGO), [2 + seconds]: workload([V1, v2], [stuck(v2, 2 + seconds)]) };
      return (await played(states, { commandEndsAt: 2 })).status === 'FAIL';
    },
  ],
  LONGEST_FLICKER: [
    'the grace period runs on over a pause of %s s',
    [3, 4],
    async (seconds) => {
      const [broken, starting] = [stuck(V2), pod(V2, 'starting', -1)].map((each) => workload([V2], [each]));
      return (await played({ 0: broken, 4: starting, [4 + seconds]: broken })).duration_seconds < 11;
    },
  ],
  STALLED_AFTER: [
    'a rollout that last moved %s s ago is stalled',
    [121, 119],
    (seconds) => says('Nothing in this rollout', played({ 0: workload([V2], [pod(V2, 'starting', 40 - seconds)]) })),
  ],
  UPTIME_WITHOUT_PROBE: [
    'a crash after %s s is seen if there is no probe',
    [9, 11],
    (seconds) => {
      const unprobed = v2With({ readinessProbe: undefined });
      return seesCrashAt(seconds, running(unprobed), unprobed);
    },
  ],
  RECOVERY_AFTER_CRASH: [
    'a second crash after %s s is seen',
    [29, 31],
    (seconds) => seesCrashAt(seconds, running(V2, 0, crashedAt(0))),
  ],
  START_REPORT_DELAY: [
    'a start that is unreported after %s s is put down to its hook',
    [6, 4],
    (seconds) => {
      const hooked = v2With({ lifecycle: { postStart: { exec: { command: ['true'] } } } });
      const objects = workload(
        [hooked],
        [pod(hooked, 'starting', -1, { state: { waiting: { reason: 'ContainerCreating' } } })],
      );
      const started = eventAt(40 - seconds, { reason: 'Started', message: 'Started' });
      started.involvedObject.name = objects.at(-1).metadata.name;
      const read = { type: 'list', resource: EVENTS, namespace: 'shop', fieldSelector: 'reason=Started' };
      return says('hook-not-returned', played({ 0: objects }, { answers: [[read, [started]]] }));
    },
  ],
  LONGEST_POD_START: [
    'a crash is ignored while a database takes %s s to start',
    [900, 901],
    async (seconds) => {
      const db = revision('db:v1', -60 - seconds);
      const objects = [
        ...running(V2, -50, crashedAt(-70)),
        ...workload([db], [{ ...pod(db, 'ready', -60 - seconds), since: timeAt(-60) }], { name: 'db' }),
      ];
      const inputs = { images: undefined, workloads: 'all', 'min-uptime': 0 };
      const crashes = objects.find(({ kind }) => kind === 'Pod').status.containerStatuses[0];
      crashes.restartCount = 9;
      return (await played({ 0: objects }, inputs)).status === 'PASS';
    },
  ],
  STUCK_TERMINATING_AFTER: [
    'a pod that is there %s s after its grace period is stuck',
    [31, 29],
    (seconds) => {
      const objects = workload([V1, V2], [pod(V2, 'ready', -1), pod(V1, 'ending')]);
      objects.at(-1).metadata.deletionTimestamp = at(40 - seconds);
      return says('past its grace period', played({ 0: objects }));
    },
  ],
  PROBE_REPORT_DELAY: [
    'a crash is seen %s s after the first liveness probe has timed out',
    [1, 3],
    (seconds) => {
      const probed = v2With(probe({ periodSeconds: 10, timeoutSeconds: 1 }));
      return seesCrashAt(11 + seconds, running(probed), probed);
    },
  ],
  ONLY_PROBE_REPORT_DELAY: [
    'a crash is seen %s s after the only probe has timed out',
    [5, 7],
    (seconds) => {
      const probed = v2With(onlyProbe({ periodSeconds: 10, timeoutSeconds: 1 }));
      return seesCrashAt(11 + seconds, running(probed), probed);
    },
  ],
  LONGEST_LIVENESS_WAIT: [
    'a liveness probe that is %s s away is waited for',
    [15, 16],
    (seconds) => {
      const probed = v2With(probe({ periodSeconds: seconds }));
      return seesCrashAt(seconds, running(probed), probed);
    },
  ],
  LONGEST_WAIT_FOR_ONLY_PROBE: [
    'an only probe that is %s s away is waited for',
    [60, 61],
    (seconds) => {
      const probed = v2With(onlyProbe({ periodSeconds: seconds }));
      return seesCrashAt(seconds, running(probed), probed);
    },
  ],
  STOP_REPORT_DELAY: [
    'an exit %s s after the grace period of a failed probe is put down to that probe',
    [5, 6],
    (seconds) => {
      const probed = v2With(probe(), { terminationGracePeriodSeconds: 10 });
      const failure = eventAt(-10 - seconds, { reason: 'Unhealthy', message: 'Liveness probe failed: status 500' });
      const terminated = { exitCode: 137, reason: 'Error', startedAt: at(-60), finishedAt: at(0) };
      const killed = pod(probed, 'crashing', -60, { restartCount: 1, lastState: { terminated } });
      return says('stopped by its probe', played({ 0: [...workload([probed], [killed]), failure] }));
    },
  ],
  LONGEST_CONTAINER_STOP: [
    'a container that takes %s s to stop after its failed probe is seen to',
    [60, 63],
    (seconds) => {
      const probed = v2With(probe(), { terminationGracePeriodSeconds: 300 });
      const failure = eventAt(0, { reason: 'Unhealthy', message: 'Liveness probe failed: status 500', count: 3 });
      return seesCrashAt(seconds, [...running(probed), failure], probed);
    },
  ],
  ENDPOINT_DELAY: [
    'a Service that does not list a pod after %s s is broken',
    [5, 4],
    (seconds) => {
      const objects = [...running(V2, -seconds), ...serviceOf('shop', 'api', timeAt(LONG_AGO), [])];
      return says('service-broken', played({ 0: objects }, { feeds: [SERVICES, ENDPOINT_SLICES] }));
    },
  ],
  LOGS_BEFORE_DEADLINE: [
    "a Job's log has been read %s s before its deadline",
    [2.5, 3.5],
    async (seconds) => {
      const [job] = settled('Job', 'shop', 'migrate', image('api:v2'), timeAt(0));
      const itsPod = running(V2).at(-1);
      itsPod.metadata.ownerReferences = [{ kind: 'Job', ...job.metadata, controller: true }];
      const active = { ...job, spec: { ...job.spec, activeDeadlineSeconds: 20 }, status: { active: 1 } };
      const [readAt] = await timesOfReads('log shop/', { 0: [active, itsPod] });
      return readAt <= 20 - seconds;
    },
  ],
  LOG_PREVIEW_AFTER: [
    'the log of a container that has failed its readiness probe for %s s has been read',
    [60.5, 59.5],
    async (seconds) => {
      const failure = eventAt(1, { type: 'Warning', reason: 'Unhealthy', message: 'Readiness probe failed: refused' });
      const unready = { ready: false, state: { running: { startedAt: at(0) } } };
      const states = { 0: [...workload([V2], [pod(V2, 'starting', 0, unready)]), failure] };
      const [readAt] = await timesOfReads(' preview', states, { timeout: 100 });
      return readAt <= seconds;
    },
  ],
  HOOK_AFTER_RECORD: [
    "a test that began %s s after a record was written is that release's",
    [2, 3],
    async (seconds) => {
      const annotations = { 'helm.sh/hook': 'test' };
      const failed = {
        apiVersion: 'v1',
        kind: 'Pod',
        metadata: { namespace: 'shop', name: 'smoke', uid: 'smoke', annotations, creationTimestamp: at(seconds - 90) },
        spec: { containers: [{ name: 'smoke', image: 'tools:v1' }], restartPolicy: 'Never' },
        status: { phase: 'Failed' },
      };
      const objects = [...inRelease(running(revision('api:v2', -100), -100)), failed];
      return (await played({ 0: objects }, releaseIs('deployed'))).status === 'FAIL';
    },
  ],
  POLL_OUTDATED: [
    "Helm's records are read again within %s s if a workload has changed since",
    [0.4, 0.2],
    isRepeated(
      'helm-records',
      {
        0: inRelease(running(V1)),
        0.05: inRelease(workload([V1, V2], [])),
        0.1: inRelease(workload([V1, V2], [pod(V2, 'starting', 0)])),
      },
      releaseIs('deployed'),
    ),
  ],
  POLL_OFTEN: [
    'a pending release is read again within %s s',
    [2.5, 1.5],
    isRepeated('helm-records', { 0: inRelease(running(V2)) }, releaseIs('pending-upgrade')),
  ],
  POLL_CONFIG_MAP: [
    'a ConfigMap is read again within %s s',
    [3.5, 2.5],
    isRepeated(
      'configmaps',
      { 0: running(v2With({ envFrom: [{ configMapRef: { name: 'settings' } }] })) },
      { 'min-uptime': 20 },
    ),
  ],
  POLL_SOMETIMES: [
    'a release whose upgrade has not begun is read again within %s s',
    [5.5, 4.5],
    isRepeated('helm-records', { 0: inRelease(running(V1)) }, releaseIs('deployed')),
  ],
  POLL_SELDOM: [
    'the node of a stuck pod is read again within %s s',
    [10.5, 9.5],
    isRepeated('nodes', { 0: workload([V1, V2], [pod(V2, 'ready', -1), pod(V1, 'ending', -700)]) }),
  ],
};

describe.for(Object.entries(EDGES))('%s', ([, [claim, [yes, no], holdsFor]]) => {
  test(claim.replace('%s', yes), async () => expect(await holdsFor(yes)).toBe(true));
  test(`but not with ${no} s`, async () => expect(await holdsFor(no)).toBe(false));
});

test('every duration has its edge here', () => {
  const durations = Object.entries(timing).flatMap(([name, value]) => (typeof value === 'number' ? name : []));
  expect(Object.keys(EDGES).sort()).toEqual(durations.sort());
});
