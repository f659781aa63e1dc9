// No controller for these three runs in the test cluster, so their objects are written by hand.
import { describe, expect, test } from 'vitest';
import { runAction, runCli } from '../support/programs.js';
import { codesOf, dumpOf, judgeObjects, shop } from '../support/recordings.js';

const image = (tag) => `registry.example.com/shop/api:${tag}`;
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
  const template = { spec: { containers: [{ name: 'api', image: image('v2') }] } };
  const status = { observedGeneration: 2, latestVersion: 2, replicas: 1, updatedReplicas: 1, availableReplicas: 1 };
  const main = object('apps.openshift.io/v1', 'DeploymentConfig', 'api', { replicas: 1, template }, status);
  const [old, latest] = ['api-1', 'api-2'].map((name) => object('v1', 'ReplicationController', name, {}, {}, main));
  const deployer = podOf(latest, 'api-2-deploy', 'v0');
  deployer.metadata.labels = { 'openshift.io/deployer-pod-for.name': 'api-2' };
  return { main, old, latest, items: [main, old, latest, deployer, podOf(latest, 'api-2-a')] };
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
