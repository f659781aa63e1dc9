// States that the test cluster cannot make, for want of a controller or of time. They follow each controller's source.
import { describe, expect, test } from 'vitest';
import { feedsFor } from '../../src/engine/feeds.js';
import { blocks } from '../../src/judge/issue.js';
import { newJournal } from '../../src/judge/journal.js';
import { Judge } from '../../src/judge/judge.js';
import { isOfType } from '../../src/model/resource.js';
import { Snapshot } from '../../src/model/snapshot.js';
import { criteriaOf, readExpectation, readOptions, scopeOf } from '../../src/options/settings.js';
import { runAction, runCli } from '../support/programs.js';
import { codesOf, dumpOf, judgeObjects, shop } from '../support/recordings.js';

const image = (tag) => `registry.example.com/shop/api:${tag}`;
const [DIGEST, OTHER_DIGEST] = ['a', 'b'].map((digit) => `sha256:${digit.repeat(64)}`);
const pinned = (digest) => `registry.example.com/shop/api@${digest}`;
const condition = (type, status, more) => ({ type, status, ...more });

function object(apiVersion, kind, name, spec, status, owner) {
  const ownerReferences = owner && [
    { kind: owner.kind, name: owner.metadata.name, uid: owner.metadata.uid, controller: true },
  ];
  return {
    apiVersion,
    kind,
    metadata: { name, namespace: 'shop', uid: `${kind}/${name}`, generation: 2, ownerReferences },
    spec,
    status,
  };
}

function podOf(owner, name, tag = 'v2') {
  const { spec, status } = shop().find('Pod', 'api');
  spec.containers[0].image = image(tag);
  return object('v1', 'Pod', name, spec, status, owner);
}

function deploymentConfig() {
  const template = {
    metadata: { labels: { app: 'api' } },
    spec: { containers: [{ name: 'api', image: image('v2') }] },
  };
  const status = { observedGeneration: 2, latestVersion: 2, replicas: 1, updatedReplicas: 1, availableReplicas: 1 };
  const main = object('apps.openshift.io/v1', 'DeploymentConfig', 'api', { replicas: 1, template }, status);
  const [old, latest] = ['api-1', 'api-2'].map((name) => {
    const metadata = {
      labels: { app: 'api', deploymentconfig: 'api', deployment: name },
      annotations: { 'openshift.io/deployment.name': name },
    };
    const spec = { ...structuredClone(template.spec), dnsPolicy: 'ClusterFirst' };
    return object('v1', 'ReplicationController', name, { template: { metadata, spec } }, {}, main);
  });
  const deployer = podOf(latest, 'api-2-deploy', 'v0');
  deployer.metadata.labels = { 'openshift.io/deployer-pod-for.name': 'api-2' };
  const pod = podOf(latest, 'api-2-a');
  return { main, old, latest, pod, items: [main, old, latest, deployer, pod] };
}

function knativeService() {
  const status = {
    observedGeneration: 2,
    conditions: [condition('Ready', 'True')],
    latestCreatedRevisionName: 'api-00002',
    latestReadyRevisionName: 'api-00002',
    traffic: [{ revisionName: 'api-00002', percent: 100 }],
  };
  const main = object(
    'serving.knative.dev/v1',
    'Service',
    'api',
    { template: { spec: { containers: [{ image: image('v2') }] } } },
    status,
  );
  const template = { spec: { containers: [{ name: 'user-container', image: image('v1') }] } };
  const revision = { kind: 'Revision', metadata: { name: 'api-00001', uid: 'revision' } };
  const earlier = object('apps/v1', 'Deployment', 'api-00001-deployment', { replicas: 0, template }, {}, revision);
  earlier.metadata.labels = { 'serving.knative.dev/service': 'api' };
  return { main, items: [main, earlier] };
}

function virtualMachine() {
  const disks = () => ({ volumes: [{ name: 'root', containerDisk: { image: image('v2') } }, { name: 'data' }] });
  const spec = { runStrategy: 'Always', template: { spec: disks() } };
  const main = object('kubevirt.io/v1', 'VirtualMachine', 'api', spec, { conditions: [condition('Ready', 'True')] });
  const running = { phase: 'Running', conditions: [condition('Ready', 'True')] };
  const instance = object('kubevirt.io/v1', 'VirtualMachineInstance', 'api', disks(), running, main);
  return { main, instance, items: [main, instance] };
}

const status =
  (fields) =>
  ({ main }) =>
    Object.assign(main.status, fields);

describe.for([
  {
    kind: 'deploymentconfigs',
    make: deploymentConfig,
    cases: [
      ['an old pod', ({ items, old }) => items.push(podOf(old, 'api-1-a', 'v1')), 'rollout-incomplete'],
      ['a deployment that has no controller yet', status({ latestVersion: 3 }), 'rollout-incomplete'],
      [
        'a deployer that has yet to run',
        status({ conditions: [condition('Progressing', 'Unknown')] }),
        'rollout-incomplete',
      ],
      ['an unseen change', status({ observedGeneration: 1 }), 'not-observed'],
      [
        'a hook that still runs',
        ({ latest }) => Object.assign(latest.metadata, { annotations: { 'openshift.io/deployment.phase': 'Running' } }),
        'rollout-incomplete',
      ],
      [
        'a passed deadline',
        status({
          availableReplicas: 0,
          conditions: [
            condition('Progressing', 'False', {
              reason: 'ProgressDeadlineExceeded',
              message: 'replication controller "api-2" has failed progressing',
            }),
          ],
        }),
        'progress-deadline',
      ],
    ],
  },
  {
    kind: 'knative-services',
    make: knativeService,
    cases: [
      ['Ready=False', status({ conditions: [condition('Ready', 'False')] }), 'service-not-ready'],
      ['Ready=Unknown', status({ conditions: [condition('Ready', 'Unknown')] }), 'rollout-incomplete'],
      ['a newer revision', status({ latestCreatedRevisionName: 'api-00003' }), 'rollout-incomplete'],
      [
        'split traffic',
        status({ traffic: ['api-00001', 'api-00002'].map((revisionName) => ({ revisionName, percent: 50 })) }),
        'rollout-incomplete',
      ],
      ['an unseen change', status({ observedGeneration: 1 }), 'not-observed'],
    ],
  },
  {
    kind: 'virtualmachines',
    make: virtualMachine,
    cases: [
      [
        'an instance on the old disk',
        ({ instance }) => Object.assign(instance.spec.volumes[0].containerDisk, { image: image('v1') }),
        'restart-required',
      ],
      [
        'RestartRequired',
        ({ main }) => main.status.conditions.push(condition('RestartRequired', 'True')),
        'restart-required',
      ],
      ['a pause', ({ instance }) => instance.status.conditions.push(condition('Paused', 'True')), 'rollout-incomplete'],
      ['no instance', ({ items }) => items.pop(), 'rollout-incomplete'],
      ['not Ready', status({ conditions: [condition('Ready', 'False')] }), 'rollout-incomplete'],
      [
        'a halt',
        ({ main, items }) => items.pop() && Object.assign(main.spec, { runStrategy: 'Halted' }),
        'zero-replicas',
      ],
    ],
  },
])('$kind', ({ kind, make, cases }) => {
  test.concurrent.for([
    ['v2', 'PASS'],
    ['v3', 'FAIL'],
  ])('expected at %s is a %s in the CLI and the Action', async ([version, verdict]) => {
    const inputs = { manifest: `api=${version}`, 'include-kinds': kind, replay: dumpOf(make().items) };
    const runs = await Promise.all([runCli(inputs), runAction(inputs)]);
    expect(runs.map(({ report }) => [report.status, report.workloads.length])).toEqual([
      [verdict, 1],
      [verdict, 1],
    ]);
  });

  test.for(cases)('%s blocks', async ([, change, code]) => {
    const objects = make();
    change(objects);
    expect(codesOf(await judgeObjects(objects.items, { 'include-kinds': kind }))[0]).toBe(code);
  });
});

/** A still file never ends a wait, so this asks the judge itself. */
async function outcomeOf(items, inputs) {
  const values = readOptions({ manifest: 'api=v2', anchor: 'shop', 'min-uptime': 0, ...inputs });
  const criteria = criteriaOf(values, await readExpectation(values), scopeOf(values, ['shop']), false);
  const snapshot = new Snapshot();
  for (const { resource } of feedsFor(criteria))
    for (const raw of items.filter((each) => isOfType(each, resource))) snapshot.put(resource, resource.trim(raw));
  const now = Date.now();
  const { passes, assessments } = new Judge(snapshot, newJournal(), criteria).judge({ now, startedAt: now });
  const errors = assessments.flatMap(({ issues }) => issues).filter(blocks);
  return passes ? 'PASS' : `${errors[0]?.code}${errors.some(({ ends }) => ends) ? ' ends' : ''}`;
}

/** `outcome` is PASS, or the first error, with "ends" where waiting cannot help. */
function judging(kind, make, cases) {
  test.for(cases)('%s: %s', async ([, outcome, change, inputs]) => {
    const objects = make();
    change(objects);
    expect(await outcomeOf(JSON.parse(JSON.stringify(objects.items)), { 'include-kinds': kind, ...inputs })).toBe(
      outcome,
    );
  });
}

const both =
  (...changes) =>
  (objects) => {
    for (const change of changes) change(objects);
  };
const spec =
  (fields) =>
  ({ main }) =>
    Object.assign(main.spec, fields);
const ZERO_ALLOWED = { 'allow-zero-replicas': true };

describe('a DeploymentConfig', () => {
  const envAdded = ({ main }) =>
    Object.assign(main.spec.template.spec.containers[0], { env: [{ name: 'A', value: '1' }] });
  const envRemoved = ({ latest }) => envAdded({ main: latest });
  const annotated =
    (annotations) =>
    ({ latest }) =>
      Object.assign(latest.metadata, { annotations: { ...latest.metadata.annotations, ...annotations } });
  const inPhase = (phase) => annotated({ 'openshift.io/deployment.phase': phase });
  const cancelled = (name) => {
    const message = `rollout of replication controller "${name}" was cancelled`;
    return status({ conditions: [condition('Progressing', 'False', { reason: 'RolloutCancelled', message })] });
  };
  const noPods = both(({ items }) => items.pop(), status({ replicas: 0, updatedReplicas: 0, availableReplicas: 0 }));
  const tested = both(spec({ test: true }), noPods);
  const following =
    (tag, lastTriggeredImage = pinned(DIGEST)) =>
    ({ main, latest, pod }) => {
      for (const { containers } of [main.spec.template.spec, latest.spec.template.spec, pod.spec])
        containers[0].image = pinned(DIGEST);
      const from = { kind: 'ImageStreamTag', name: `api:${tag}` };
      main.spec.triggers = [
        { type: 'ImageChange', imageChangeParams: { containerNames: ['api'], from, lastTriggeredImage } },
      ];
    };
  const rolledOut = (objects) =>
    annotated({ 'openshift.io/encoded-deployment-config': JSON.stringify(objects.main) })(objects);
  const repointed = both(following('v1'), rolledOut, following('v2'));

  judging('deploymentconfigs', deploymentConfig, [
    ['paused after its rollout', 'PASS', spec({ paused: true })],
    ['paused, with a new variable', 'rollout-paused ends', both(spec({ paused: true }), envAdded)],
    ['no triggers, with a new variable', 'rollout-paused ends', envAdded],
    ['no triggers, with a variable less', 'rollout-paused ends', envRemoved],
    [
      'no triggers, and no replicas',
      'rollout-paused ends',
      both(envAdded, spec({ replicas: 0 }), noPods),
      ZERO_ALLOWED,
    ],
    ['no triggers, and never rolled out', 'rollout-paused ends', both(noPods, status({ latestVersion: 0 }))],
    [
      'a trigger, and a controller that was edited',
      'PASS',
      both(spec({ triggers: [{ type: 'ConfigChange' }] }), envRemoved),
    ],
    ['cancelled', 'rollout-aborted ends', both(inPhase('Failed'), cancelled('api-2'))],
    ['cancelled, and retried', 'rollout-incomplete', both(inPhase('New'), cancelled('api-2'))],
    ['the rollout before was cancelled', 'PASS', cancelled('api-1')],
    ['failed', 'progress-deadline ends', inPhase('Failed')],
    ['a test that is over', 'zero-replicas', tested],
    ['a test that is over, with zero allowed', 'PASS', tested, ZERO_ALLOWED],
    ['a test that has yet to run', 'rollout-incomplete', both(tested, inPhase('Pending')), ZERO_ALLOWED],
    ['a trigger on the tag', 'PASS', both(following('v2'), rolledOut)],
    ['a trigger on another tag', 'tag-unconfirmed', following('v1')],
    ['a trigger on another tag, with the digest expected', 'PASS', following('prod'), { manifest: `api=v2@${DIGEST}` }],
    ['a trigger that did not write this image', 'tag-unconfirmed', following('v2', pinned(OTHER_DIGEST))],
    ['a trigger that has yet to find its new tag', 'tag-unconfirmed', repointed],
    ['the same, with the digest expected', 'PASS', repointed, { manifest: `api=v2@${DIGEST}` }],
  ]);
});

describe('a Knative Service', () => {
  const failed = (message) =>
    status({
      conditions: [
        condition('ConfigurationsReady', 'False', { reason: 'RevisionFailed', message }),
        condition('Ready', 'False', { reason: 'RevisionMissing' }),
      ],
    });
  const withRevision =
    (...names) =>
    ({ items }) => {
      const latest = structuredClone(items[1]);
      Object.assign(latest.metadata, { name: 'api-00002-deployment', uid: 'latest' });
      latest.metadata.ownerReferences[0].name = 'api-00002';
      latest.spec.template.spec.containers = names.map((name) => ({ name, image: pinned(DIGEST) }));
      items.push(latest);
    };
  const withPendingPod = ({ items }) => {
    const replicaSet = object('apps/v1', 'ReplicaSet', 'api-00002-deployment-a', {}, {}, items.at(-1));
    const pod = podOf(replicaSet, 'api-00002-deployment-a-a');
    pod.status = { phase: 'Pending', conditions: [condition('PodScheduled', 'False', { reason: 'Unschedulable' })] };
    items.push(replicaSet, pod);
  };
  const after =
    (name) =>
    ({ main }) =>
      main.spec.template.spec.containers.unshift({ name, image: 'proxy:1' });
  const resolved = withRevision('user-container');
  const BY_DIGEST = { manifest: `api=v2@${DIGEST}` };

  judging('knative-services', knativeService, [
    ['a container that exits', 'service-not-ready ends', failed('Container failed with: no database')],
    ['no node, by its message', 'unschedulable', failed('0/3 nodes are available: 3 Insufficient cpu.')],
    ['no node, by its pod', 'unschedulable', both(failed('no room'), resolved, withPendingPod)],
    ['scaled to zero, at the digest', 'PASS', resolved, BY_DIGEST],
    ['scaled to zero, at another digest', 'digest-mismatch', resolved, { manifest: `api=v2@${OTHER_DIGEST}` }],
    ['scaled to zero, with no digest resolved', 'digest-unknown', both(), BY_DIGEST],
    ['unnamed after a named one', 'PASS', both(after('proxy'), withRevision('user-container-0')), BY_DIGEST],
    ['unnamed after an unnamed one', 'PASS', both(after(), withRevision('user-container-1')), BY_DIGEST],
    ['unnamed, its number taken', 'PASS', both(after('user-container-0'), withRevision('user-container-1')), BY_DIGEST],
  ]);
});

describe('a VirtualMachine', () => {
  const stopped = (runStrategy) =>
    both(spec({ runStrategy }), status({ printableStatus: 'Stopped', conditions: [condition('Ready', 'False')] }));
  const gone = (runStrategy) => both(stopped(runStrategy), ({ items }) => items.pop());
  const ended = (runStrategy, phase) =>
    both(stopped(runStrategy), ({ instance }) => Object.assign(instance.status, { phase }));
  const readyFor =
    (seconds) =>
    ({ instance }) =>
      Object.assign(instance.status.conditions[0], { lastTransitionTime: new Date(Date.now() - seconds * 1000) });

  judging('virtualmachines', virtualMachine, [
    ['up for less than min-uptime', 'uptime-too-short', readyFor(5), { 'min-uptime': 600 }],
    ['up for longer', 'PASS', readyFor(700), { 'min-uptime': 600 }],
    ['crashed under Once', 'machine-failed ends', ended('Once', 'Failed'), ZERO_ALLOWED],
    ['crashed under Manual', 'machine-failed ends', ended('Manual', 'Failed'), ZERO_ALLOWED],
    ['crashed under RerunOnFailure', 'machine-failed', ended('RerunOnFailure', 'Failed'), ZERO_ALLOWED],
    ['shut down under Once', 'PASS', ended('Once', 'Succeeded'), ZERO_ALLOWED],
    ['about to start under Once', 'rollout-incomplete', gone('Once'), ZERO_ALLOWED],
    ['stopped under Manual', 'PASS', gone('Manual'), ZERO_ALLOWED],
    [
      'asked to start',
      'rollout-incomplete',
      both(gone('Manual'), status({ stateChangeRequests: [{ action: 'Start' }] })),
      ZERO_ALLOWED,
    ],
    ['edited while it is stopped', 'PASS', both(gone('Halted'), status({ desiredGeneration: 1 })), ZERO_ALLOWED],
    ['edited while it runs', 'not-observed', status({ desiredGeneration: 1 })],
    ['expected at a digest', 'digest-unknown ends', both(), { manifest: `api=v2@${DIGEST}` }],
  ]);
});

describe('an Argo Rollout whose status is that of an attempt', () => {
  function rollout() {
    const template = () => ({ spec: { containers: [{ name: 'api', image: image('v2') }] } });
    const status = { observedGeneration: '2', currentPodHash: 'a', stableRS: 'a', phase: 'Healthy' };
    Object.assign(status, { replicas: 1, updatedReplicas: 1, availableReplicas: 1 });
    const main = object('argoproj.io/v1alpha1', 'Rollout', 'api', { template: template() }, status);
    const [attempt, next] = ['a', 'b'].map((hash, index) => {
      const made = object('apps/v1', 'ReplicaSet', `api-${hash}`, { template: template() }, {}, main);
      made.metadata.labels = { 'rollouts-pod-template-hash': hash };
      made.metadata.annotations = { 'rollout.argoproj.io/revision': String(index + 1) };
      made.spec.template.spec.dnsPolicy = 'ClusterFirst';
      return made;
    });
    return { main, attempt, next, items: [main, attempt, podOf(attempt, 'api-a-a')] };
  }
  const aborted = both(status({ abort: true, phase: 'Degraded', stableRS: 'z' }), ({ items }) => items.pop());
  const ran =
    (fields) =>
    ({ attempt }) =>
      Object.assign(attempt.spec.template.spec.containers[0], fields);
  const followed = ({ items, next }) => items.push(next);
  const invalid = status({ conditions: [condition('InvalidSpec', 'True')] });

  judging('rollouts', rollout, [
    ['of this template', 'rollout-aborted ends', aborted],
    [
      'of this template, mirrored',
      'rollout-aborted ends',
      both(aborted, ran({ image: `mirror.example.com/api:v2@${DIGEST}` })),
    ],
    ['of another image', 'not-observed', both(aborted, ran({ image: image('v2.1') }))],
    ['with other arguments', 'not-observed', both(aborted, ran({ args: ['--fast'] }))],
    ['that a newer ReplicaSet has followed', 'not-observed', both(aborted, followed)],
    ['that was healthy', 'PASS', both()],
    ['that was healthy, and has been followed', 'not-observed', followed],
    ['before an invalid template', 'rollout-degraded ends', both(aborted, ran({ args: ['--fast'] }), invalid)],
  ]);
});

describe('a failed Job', () => {
  const ago = (minutes) => new Date(Date.now() - minutes * 60_000).toISOString();
  const template = () => ({ spec: { containers: [{ name: 'api', image: image('v2') }] } });
  function run(name, outcome, minutes, owner) {
    const conditions = [condition(outcome, 'True', { lastTransitionTime: ago(minutes) })];
    const made = object('batch/v1', 'Job', name, { template: template() }, { conditions }, owner);
    made.metadata.creationTimestamp = ago(minutes + 1);
    return made;
  }
  const newer =
    (container, pod) =>
    ({ later: { spec } }) => {
      Object.assign(spec.template.spec.containers[0], container);
      Object.assign(spec.template.spec, pod);
    };

  describe('beside a newer one', () => {
    const later = () => run('second', 'Complete', 1);
    const make = (second = later()) => ({ later: second, items: [run('first', 'Failed', 5), second] });
    judging('jobs', make, [
      ['that is the same', 'PASS', both()],
      ['with more memory', 'PASS', newer({ resources: { limits: { memory: '2Gi' } } })],
      ['with another Secret', 'job-failed ends', newer({ envFrom: [{ secretRef: { name: 'users' } }] })],
      [
        'with another volume',
        'job-failed ends',
        newer({}, { volumes: [{ name: 'sql', configMap: { name: 'users' } }] }),
      ],
      ['with another account', 'job-failed ends', newer({}, { serviceAccountName: 'users' })],
    ]);
  });

  describe('that was started by hand', () => {
    const WEEK = 7 * 24 * 60;
    function make() {
      const main = object('batch/v1', 'CronJob', 'api', { jobTemplate: { spec: { template: template() } } }, {});
      return { main, items: [main] };
    }
    const failed =
      (minutes) =>
      ({ main, items }) => {
        const annotations = { 'cronjob.kubernetes.io/instantiate': 'manual' };
        items.push(run('now', 'Failed', minutes, main));
        Object.assign(items.at(-1).metadata, { annotations });
      };
    const succeeded = (minutes) => (objects) => {
      objects.later = run('api-1', 'Complete', minutes, objects.main);
      objects.items.push(objects.later);
      status({ lastScheduleTime: ago(minutes + 1), lastSuccessfulTime: ago(minutes) })(objects);
    };
    const otherWork = newer({ args: ['--today'] });
    judging('jobs', make, [
      ['a week before a success', 'PASS', both(failed(WEEK), succeeded(1), otherWork)],
      ['a week ago, with no success since', 'job-failed ends', both(failed(WEEK), succeeded(WEEK + 10))],
      ['just before a success of the same work', 'PASS', both(failed(5), succeeded(1))],
      ['just before a success of other work', 'job-failed ends', both(failed(5), succeeded(1), otherWork)],
    ]);

    test('a scheduled one that was removed is a warning, though an earlier success is kept', async () => {
      const objects = make();
      both(succeeded(10), status({ lastScheduleTime: ago(5) }))(objects);
      const { findings } = await judgeObjects(objects.items, { 'include-kinds': 'jobs' });
      expect(findings.map(({ code }) => code)).toContain('last-run-failed');
    });
  });
});
