// The reasons for which ordinary rollouts get stuck, and what users see meanwhile.
import { expect } from 'vitest';
import { call, simulateNode, simulateStatus } from '../cluster/api.js';
import { eventually } from '../support/programs.js';
import { leadsWith, neverSays } from './checks.js';
import { allOn, crashing, IDLE, readyAfter } from './pods.js';

const SHORT = { timeout: 10 };
const JOB = { manifest: '', anchor: '', workloads: 'job/migrate' };

/** Nodes that only this scenario's pods can land on. Gives the fields of such a pod. */
async function ownNodes(s, names, metadata) {
  const capacity = { cpu: '1', memory: '1Gi', pods: '10' };
  for (const name of names) {
    await simulateNode(name, { labels: { stage: s.namespace, 'kubernetes.io/hostname': name } });
    const taints = [{ key: 'stage', value: s.namespace, effect: 'NoSchedule' }];
    await call('PATCH', `/api/v1/nodes/${name}`, { metadata, spec: { taints } });
    await call('PATCH', `/api/v1/nodes/${name}/status`, { status: { capacity, allocatable: capacity } });
  }
  return {
    nodeSelector: { stage: s.namespace },
    tolerations: [{ key: 'stage', value: s.namespace }],
    terminationGracePeriodSeconds: 0,
  };
}

async function startOnSimulatedNode(s, workload) {
  await s.apply(workload);
  const isIts = ({ metadata, spec }) => metadata.labels.app === workload.metadata.name && spec.nodeName;
  await simulateStatus((await s.until((pods) => pods.some(isIts))).find(isIts));
}

/** Gives the volumes of a pod that uses it. */
async function claimedDisk(s, accessMode) {
  const name = s.namespace;
  const disk = { accessModes: [accessMode], storageClassName: '' };
  const csi = { driver: 'disk.example.com', volumeHandle: name };
  await call('POST', '/api/v1/persistentvolumes', {
    metadata: { name },
    spec: { ...disk, capacity: { storage: '1Gi' }, csi, claimRef: { namespace: name, name: 'data' } },
  });
  const claim = { ...disk, volumeName: name, resources: { requests: { storage: '1Gi' } } };
  await s.apply({ apiVersion: 'v1', kind: 'PersistentVolumeClaim', metadata: { name: 'data' }, spec: claim });
  await s.kubectl('wait', 'pvc/data', '--for=jsonpath={.status.phase}=Bound', '--timeout=60s');
  return [{ name: 'data', persistentVolumeClaim: { claimName: 'data' } }];
}

const untilEvent = (s, selector) =>
  eventually(() => s.kubectl('get', 'events', `--field-selector=${selector}`, '-o', 'name'), 90, 1000);

const isRefused = (pods) => pods.some(({ status }) => status.conditions?.[0]?.reason === 'Unschedulable');

/** From v1 to v2 on one node. Each of `before` and `after` has fields of the `container`, the `pod` and the `spec`. */
const onOneNode = (before, after = before, kind = 'Deployment') =>
  async function play(s) {
    const placed = await ownNodes(s, [s.namespace]);
    const api = (tag, { container, pod, spec }) =>
      s.workload(kind, 'api', s.container(`api:${tag}`, { pushed: false, ...container }), {
        pod: { ...placed, ...pod },
        ...spec,
      });
    await startOnSimulatedNode(s, api('v1', before));
    await s.apply(api('v2', after));
    await s.until(isRefused);
    s.verify();
  };

const asking = (cpu) => ({ container: { resources: { requests: { cpu } } } });
const HOST_PORT = { container: { ports: [{ containerPort: 8080, hostPort: 8080 }] } };
const apartFrom = (app) => {
  const labelSelector = { matchExpressions: [{ key: 'app', operator: 'In', values: [app] }] };
  const required = [{ labelSelector, topologyKey: 'kubernetes.io/hostname' }];
  return { pod: { affinity: { podAntiAffinity: { requiredDuringSchedulingIgnoredDuringExecution: required } } } };
};

function namesTheOldPod({ findings: [deadlock, symptom] }) {
  const [, holder] = /^The old pod (\S+)/.exec(deadlock.message);
  expect(holder).toMatch(/^api-/);
  expect(deadlock.pods).not.toContain(holder);
  expect(deadlock.serving).toBe('v1 still serves, 1 of 1 Ready');
  expect(symptom.next_step).toContain('rollout-deadlocked');
}

const hangs = (s) =>
  s.container('api:v2', { script: `echo waiting for a lock; ${IDLE.replace('exit 0', 'exit 143')}` });
const failingJob = (script, account) =>
  async function play(s) {
    const kubeconfig = account && (await s.accountWith(account));
    await s.apply(s.workload('Job', 'migrate', s.container('api:v2', { script }), { backoffLimit: 0 }));
    s.verify(kubeconfig && { kubeconfig });
  };

export default {
  'old-pod-holds-the-volume': {
    ends: 'TIMEOUT rollout-deadlocked',
    inputs: SHORT,
    says: ['the ReadWriteOnce volume', 'Recreate', 'FailedAttachVolume'],
    async play(s) {
      const name = s.namespace;
      const nodes = [`${name}-a`, `${name}-b`];
      const annotations = { 'volumes.kubernetes.io/controller-managed-attach-detach': 'true' };
      const placed = await ownNodes(s, nodes, { annotations });
      const volumes = await claimedDisk(s, 'ReadWriteOnce');
      const container = { pushed: false, volumeMounts: [{ name: 'data', mountPath: '/data' }] };
      const api = (tag, nodeName) =>
        s.deployment('api', s.container(`api:${tag}`, container), { pod: { ...placed, volumes, nodeName } });
      await startOnSimulatedNode(s, api('v1', nodes[0]));

      // The part of the CSI driver.
      const attachments = '/apis/storage.k8s.io/v1/volumeattachments';
      const attachment = await eventually(
        async () => (await call('GET', attachments)).items.find(({ spec }) => spec.nodeName === nodes[0]),
        60,
        500,
      );
      await call('PATCH', `${attachments}/${attachment.metadata.name}/status`, { status: { attached: true } });
      await s.apply(api('v2', nodes[1]));
      await untilEvent(s, 'reason=FailedAttachVolume');
      s.verify();
    },
    check(report) {
      namesTheOldPod(report);
      neverSays(/capacity for/)(report);
    },
  },
  'old-pod-holds-a-volume-for-one-pod': {
    ends: 'TIMEOUT rollout-deadlocked',
    inputs: SHORT,
    says: ['the ReadWriteOncePod volume'],
    play: async (s) => onOneNode({ pod: { volumes: await claimedDisk(s, 'ReadWriteOncePod') } })(s),
    check: namesTheOldPod,
  },
  'old-pod-holds-the-host-port': {
    ends: 'TIMEOUT rollout-deadlocked',
    inputs: SHORT,
    says: ['the host port', 'maxUnavailable: 1'],
    play: onOneNode(HOST_PORT),
    check: namesTheOldPod,
  },
  'daemonset-surges-onto-its-host-port': {
    ends: 'TIMEOUT rollout-deadlocked',
    inputs: { ...SHORT, 'include-daemonsets': true },
    says: ['maxSurge: 0'],
    play: onOneNode(
      { ...HOST_PORT, spec: { updateStrategy: { rollingUpdate: { maxSurge: 1, maxUnavailable: 0 } } } },
      undefined,
      'DaemonSet',
    ),
    check: namesTheOldPod,
  },
  'old-pod-repels-the-new-one': {
    ends: 'TIMEOUT rollout-deadlocked',
    inputs: { ...SHORT, 'fail-fast-grace': 1 },
    says: ['anti-affinity'],
    play: onOneNode(apartFrom('api')),
    check: namesTheOldPod,
  },
  'another-pod-repels-the-new-one': {
    ends: 'TIMEOUT unschedulable',
    inputs: SHORT,
    async play(s) {
      const pod = await ownNodes(s, [s.namespace]);
      await startOnSimulatedNode(s, s.deployment('db', s.container('db:v1', { pushed: false }), { pod }));
      await onOneNode({}, apartFrom('db'))(s);
    },
    check: neverSays(/rollout-deadlocked/),
  },
  'old-pod-holds-the-room': {
    ends: 'TIMEOUT rollout-deadlocked',
    inputs: SHORT,
    says: ['the node capacity', 'Or add capacity'],
    play: onOneNode(asking('600m')),
    check: namesTheOldPod,
  },
  'new-pod-needs-more-room-than-the-old': {
    ends: 'TIMEOUT unschedulable',
    inputs: SHORT,
    play: onOneNode(asking('600m'), asking('2')),
    check: leadsWith({
      next_step: expect.stringMatching(/^Add capacity.*may hold.*maxUnavailable: 1/),
      no_log: 'The pod never started.',
    }),
  },
  'recreated-pod-finds-no-room': {
    ends: 'TIMEOUT unschedulable',
    inputs: SHORT,
    play: onOneNode(
      { spec: { strategy: { type: 'Recreate' } } },
      { ...asking('2'), spec: { strategy: { type: 'Recreate' } } },
    ),
    check(report) {
      leadsWith({ serving: expect.stringMatching(/^no Ready pod for 1\ds$/) })(report);
      neverSays(/maxUnavailable/)(report);
    },
  },
  'rollout-is-only-slow': {
    ends: 'TIMEOUT readiness-probe-failing',
    inputs: { manifest: 'db=v2', 'include-statefulsets': true, timeout: 8 },
    says: ['It is only slow: 1 of 2 new pods'],
    async play(s) {
      const db = (container) => s.workload('StatefulSet', 'db', container, { replicas: 2 });
      await s.settle(db('db:v1'));
      await s.apply(db(s.container('db:v2', readyAfter(35))));
      const isLast = ({ metadata, spec }) => metadata.name === 'db-0' && spec.containers[0].image.endsWith(':v2');
      const { uid } = (await s.until((pods) => pods.some(isLast))).find(isLast).metadata;
      await untilEvent(s, `reason=Unhealthy,involvedObject.uid=${uid}`);
      s.verify();
    },
    check: neverSays(/port and path|rollout undo/),
  },
  'last-pod-takes-longer-than-the-first': {
    ends: 'TIMEOUT readiness-probe-failing',
    inputs: { manifest: 'db=v2', 'include-statefulsets': true, timeout: 40 },
    says: ['port and path'],
    async play(s) {
      const container = s.container('db:v2', {
        ...readyAfter(0),
        script: `[ $(hostname) = db-1 ] || httpd -p 8080; ${IDLE}`,
      });
      await s.apply(s.workload('StatefulSet', 'db', container, { replicas: 2 }));
      await s.until((pods) => pods.length === 2);
      s.verify();
    },
    check: neverSays(/It is only slow/),
  },
  'pass-after-a-time-with-no-ready-pod': {
    ends: 'PASS',
    async play(s) {
      const strategy = { type: 'Recreate' };
      await s.settle(s.deployment('api', 'api:v1', { strategy }));
      await s.push('api:v2');
      s.verify();
      await s.pause(4);
      await s.apply(s.deployment('api', s.container('api:v2', readyAfter(5)), { strategy }));
      await s.until(allOn('v2', 1));
    },
    check({ workloads: [api], duration_seconds }) {
      expect(api.unserved_seconds).toBeGreaterThan(4);
      expect(api.unserved_seconds).toBeLessThan(duration_seconds);
    },
  },
  'job-hangs-until-its-deadline': {
    ends: 'FAIL job-failed',
    inputs: JOB,
    async play(s) {
      const spec = { activeDeadlineSeconds: 45, backoffLimit: 0, pod: { terminationGracePeriodSeconds: 0 } };
      await s.apply(s.workload('Job', 'migrate', hangs(s), spec));
      s.verify();
    },
    check({ findings: [first] }) {
      expect(first.log.lines).toEqual(['waiting for a lock']);
      expect(first.serving).toBeUndefined();
    },
  },
  'job-met-its-deadline-before-the-run': {
    ends: 'FAIL job-failed',
    inputs: JOB,
    async play(s) {
      await s.apply(s.workload('Job', 'migrate', hangs(s), { activeDeadlineSeconds: 3, backoffLimit: 0 }));
      await s.kubectl('wait', 'job/migrate', '--for=condition=Failed', '--timeout=60s');
      await s.until((pods) => !pods.length);
      s.verify();
    },
    check: leadsWith({ no_log: expect.stringContaining('gone') }),
  },
  'job-fails-in-silence': {
    ends: 'FAIL job-failed',
    inputs: JOB,
    play: failingJob('exit 1'),
    check: leadsWith({ no_log: 'The log of container api is empty.' }),
  },
  'log-may-not-be-read': {
    ends: 'FAIL job-failed',
    inputs: JOB,
    play: failingJob(crashing('unseen').script, {
      verbs: 'get,list,watch',
      resources: 'pods,jobs,deployments,replicasets',
    }),
    check: leadsWith({ no_log: expect.stringContaining('pods/log') }),
  },
};
