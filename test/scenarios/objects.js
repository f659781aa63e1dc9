// Objects that are no workloads. Their types have no schema, and their status is written as their operators' source does.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { call, defineType, now } from '../cluster/api.js';
import { chartOf, hook, release } from '../support/helm.js';
import { eventually, scratchFile } from '../support/programs.js';
import { leadsWith, neverSays } from './checks.js';
import { crashing, NO_MANIFEST, readyAfter, render } from './pods.js';

const GROUPS = {
  Certificate: 'cert-manager.io',
  ExternalSecret: 'external-secrets.io',
  Cluster: 'postgresql.cnpg.io',
  Backup: 'postgresql.cnpg.io',
  ScaledJob: 'keda.sh',
  Bucket: 'cloud.example.com',
  Network: 'cloud.example.com',
  Queue: 'cloud.example.com',
};

const condition = (type, status, reason, message) => ({ type, status, reason, message });
const READY = { conditions: [condition('Ready', 'True', 'Ready', 'It is up to date')] };
const NO_KEY = {
  conditions: [condition('Ready', 'False', 'SecretSyncedError', 'could not get secret data from provider')],
};
const ISSUING = {
  conditions: [
    condition('Ready', 'False', 'DoesNotExist', 'Issuing certificate as Secret does not exist'),
    condition('Issuing', 'True', 'DoesNotExist', 'Issuing certificate as Secret does not exist'),
  ],
};

async function custom(kind, name, spec = {}) {
  const names = { kind, plural: `${kind.toLowerCase()}s` };
  await defineType(GROUPS[kind], names, { name: 'v1', subresources: { status: {} } });
  return { apiVersion: `${GROUPS[kind]}/v1`, kind, metadata: { name }, spec: { token: 'never-to-be-seen', ...spec } };
}

const pathOf = (s, { apiVersion, kind, metadata }) =>
  `/apis/${apiVersion}/namespaces/${s.namespace}/${kind.toLowerCase()}s/${metadata.name}`;

/** Waits until the cluster has the object with this spec. */
function applied(s, object) {
  const hasSpec = (live) => Object.entries(object.spec).every(([key, value]) => live.spec[key] === value) && live;
  return eventually(() => call('GET', pathOf(s, object)).then(hasSpec, () => false), 60, 200);
}

/** Writes a status that names no generation, as many operators do. */
async function answer(s, object, { conditions, ...fields }) {
  const live = await applied(s, object);
  const status = { ...fields, conditions: conditions?.map((each) => ({ ...each, lastTransitionTime: now() })) };
  await call('PATCH', `${pathOf(s, object)}/status?fieldManager=operator`, { status });
  return live;
}

/** Applies what an operator makes for `owner`, which is a live object. */
async function makeFor(s, owner, object) {
  const { apiVersion, kind, metadata } = owner;
  const ownerReferences = [{ apiVersion, kind, name: metadata.name, uid: metadata.uid, controller: true }];
  const file = scratchFile({ ...object, metadata: { ...object.metadata, ownerReferences } });
  await Promise.all(s.pushed.values());
  await s.kubectl('apply', '--server-side', '--field-manager=operator', '-f', file);
}

export const api = (s, tag, fields) => s.deployment('api', s.container(`api:${tag}`, fields));

/** Deploys with kubectl, inside the check. `after` is the rest of the command's line. */
export async function applies(s, objects, after = '') {
  await Promise.all(s.pushed.values());
  s.verify({ run: `kubectl -n "$NAMESPACE" apply -f ${scratchFile(render(...objects))} ${after}` });
}

export async function upgrades(s, objects) {
  await Promise.all(s.pushed.values());
  s.verify({ run: `helm upgrade --install shop ${chartOf(objects)} -n "$NAMESPACE"` });
}

/** The report's objects, each as in `Certificate/shop ready`. */
export const states =
  (...expected) =>
  ({ objects = [] }) =>
    expect(objects.map(({ kind, name, state }) => `${kind}/${name} ${state}`).sort()).toEqual(expected);

/** The release `shop`, with one object that has this status. `late` gives further inputs. */
const ofRelease = (ends, kind, status, { inputs, late, ...rest } = {}) => ({
  ends,
  needs: 'helm',
  inputs: { 'helm-release': 'shop', ...inputs },
  ...rest,
  async play(s) {
    const object = await custom(kind, 'shop');
    await release(s, [api(s, 'v1'), object], { flags: '' });
    await answer(s, object, status);
    await s.kubectl('rollout', 'status', 'deployment/api', '--timeout=150s');
    s.verify(await late?.(s));
  },
});

const FAILS = 'echo table orders is locked; exit 1';
const migration = (s, name, script) =>
  s.workload('Job', name, s.container('tools:v1', { script }), { backoffLimit: 0 });

/** `revisions` give, for each revision of the release, what it holds beside the api and whether Helm fails. */
const withImages = (ends, revisions, { late, ...rest } = {}) => ({
  ends,
  needs: 'helm',
  ...rest,
  async play(s) {
    for (const [job, options] of revisions(s)) await release(s, [api(s, 'v2'), job].filter(Boolean), options);
    s.verify({ images: s.image('api:v2'), ...(await late?.(s)) });
  },
});
const failedHook = (s) => [hook(s, 'post-install', 'tools:v1', FAILS, { release: 'shop' }), { fails: true }];

/**
 * Two watched namespaces hold an ExternalSecret `db`, and the one in the first has failed. The command changes the
 * other. Only its file names the namespaces, so kubectl's lines do not say which is meant.
 */
const withFailedNamesake = (ends, { isAppliedToo }) => ({
  ends,
  async play(s) {
    const other = { namespace: `${s.namespace}-b` };
    await s.open(other.namespace);
    const secretIn = async ({ namespace }, key) => ({
      ...(await custom('ExternalSecret', 'db', { key })),
      metadata: { name: 'db', namespace },
    });
    const [failed, changed] = [await secretIn(s, 'a'), await secretIn(other, 'b')];
    await s.apply(failed);
    await answer(s, failed, NO_KEY);
    await s.settle(api(s, 'v1'));
    // Times of writes have whole seconds, and this one must be clearly before the command.
    await sleep(3000);
    const file = scratchFile(render(changed, ...(isAppliedToo ? [failed] : [])));
    s.verify({ run: `kubectl apply -f ${file}`, namespace: `${s.namespace},${other.namespace}` });
    await answer(other, changed, READY);
  },
});

const TABLE = {
  'images-find-a-failed-hook': withImages('FAIL job-failed', (s) => [failedHook(s)], {
    says: ['table orders is locked', 'post-install hook of release shop'],
  }),
  'images-find-a-failed-hook-with-a-released-role': withImages('PASS job-failed', (s) => [failedHook(s)], {
    inputs: { strict: true },
    late: async (s) => ({ kubeconfig: await s.accountFrom('test/released/d0cb4fc/role.yaml') }),
  }),
  'images-find-a-failed-job': withImages('FAIL job-failed', (s) => [[migration(s, 'migrate', FAILS)]], {
    says: ['It is a Job of release shop'],
  }),
  'images-leave-out-an-earlier-hook': withImages('PASS', (s) => [failedHook(s), []]),
  'images-leave-out-the-job-of-a-failed-revision': withImages('PASS', (s) => [
    [],
    [migration(s, 'migrate-2', FAILS), { flags: '--wait --wait-for-jobs --timeout=15s', fails: true }],
    [migration(s, 'migrate-3', 'true')],
  ]),

  'external-secret-of-a-release-fails': ofRelease('FAIL object-not-ready', 'ExternalSecret', NO_KEY, {
    says: ['SecretSyncedError', 'could not get secret data'],
    check: states('ExternalSecret/shop failed'),
  }),
  'external-secret-fails-with-the-shipped-role': ofRelease('FAIL object-not-ready', 'ExternalSecret', NO_KEY, {
    late: async (s) => ({ kubeconfig: await s.accountFrom('docs/role.yaml') }),
  }),
  'external-secret-fails-with-a-released-role': ofRelease('PASS', 'ExternalSecret', NO_KEY, {
    inputs: { strict: true },
    late: async (s) => ({ kubeconfig: await s.accountFrom('test/released/d0cb4fc/role.yaml') }),
    check: states(),
  }),
  'certificate-is-never-issued': ofRelease('TIMEOUT object-not-ready', 'Certificate', ISSUING, {
    says: ['Issuing certificate as Secret does not exist'],
  }),
  'certificate-is-ignored': ofRelease('PASS', 'Certificate', ISSUING, {
    inputs: { ignore: 'object-not-ready=Certificate' },
    check: states('Certificate/shop waiting'),
  }),
  'release-holds-no-workload': {
    ends: 'PASS',
    needs: 'helm',
    inputs: { 'helm-release': 'shop' },
    async play(s) {
      const certificate = await custom('Certificate', 'shop');
      await release(s, [certificate], { flags: '' });
      await answer(s, certificate, ISSUING);
      s.verify();
      await s.pause(6);
      await answer(s, certificate, READY);
    },
    check: states('Certificate/shop ready'),
  },

  'rendered-files-hold-no-workload': {
    ends: 'FAIL object-not-ready',
    core: true,
    async play(s) {
      const secret = await custom('ExternalSecret', 'db');
      await s.apply(secret);
      await answer(s, secret, NO_KEY);
      const involvedObject = { ...secret, ...(await applied(s, secret)).metadata, spec: undefined };
      await call('POST', `/api/v1/namespaces/${s.namespace}/events`, {
        metadata: { name: 'db' },
        involvedObject,
        type: 'Warning',
        reason: 'UpdateFailed',
        message: 'the vault has no key db-pasword',
        lastTimestamp: now(),
      });
      s.verify({ rendered: render(secret) });
    },
    check: leadsWith({ events: [{ message: 'the vault has no key db-pasword' }] }),
  },
  'rendered-objects-are-all-absent': {
    ends: 'TIMEOUT object-not-ready',
    inputs: { timeout: 12 },
    says: ['none of their other objects was found'],
    play: async (s) => s.verify({ rendered: render(await custom('Certificate', 'shop')) }),
  },
  'rendered-object-owns-a-workload-that-crashes': {
    ends: 'FAIL container-crashing',
    inputs: { 'restart-threshold': 1 },
    says: ['Cluster/db'],
    async play(s) {
      const database = await custom('Cluster', 'db');
      await s.apply(api(s, 'v1'), database);
      const owner = await answer(s, database, READY);
      await makeFor(s, owner, s.workload('StatefulSet', 'db', s.container('db:17', crashing('unknown setting'))));
      s.verify({ rendered: render(api(s, 'v1'), database) });
    },
  },
  'rendered-object-is-absent': {
    ends: 'PASS object-not-ready',
    inputs: { strict: true },
    says: ['but not in the cluster'],
    async play(s) {
      await s.settle(api(s, 'v1'));
      s.verify({ rendered: render(api(s, 'v1'), await custom('Certificate', 'shop')) });
    },
  },

  'certificate-takes-longer-than-the-pods': {
    ends: 'PASS',
    async play(s) {
      const certificate = await custom('Certificate', 'shop');
      await applies(s, [api(s, 'v1'), certificate]);
      await answer(s, certificate, ISSUING);
      await s.pause(20);
      await answer(s, certificate, READY);
    },
    check: states('Certificate/shop ready'),
  },
  'status-is-from-before-the-change': {
    ends: 'FAIL object-not-ready',
    needs: 'helm',
    async play(s) {
      const [good, bad] = await Promise.all(['a', 'b'].map((key) => custom('ExternalSecret', 'db', { key })));
      await release(s, [api(s, 'v1'), good], { flags: '' });
      await answer(s, good, READY);
      await sleep(1100);
      await upgrades(s, [api(s, 'v1'), bad]);
      await applied(s, bad);
      await s.pause(6);
      await answer(s, bad, NO_KEY);
    },
  },
  'failed-object-is-applied-again': {
    ends: 'FAIL object-not-ready',
    async play(s) {
      const secret = await custom('ExternalSecret', 'db');
      await s.apply(secret);
      await answer(s, secret, NO_KEY);
      await s.settle(api(s, 'v1'));
      await applies(s, [api(s, 'v1'), secret]);
    },
  },
  'failed-namesake-is-not-applied': {
    ...withFailedNamesake('PASS', { isAppliedToo: false }),
    // The other namespace holds no workload, and that must not block.
    inputs: { strict: true },
    check: states('ExternalSecret/db ready'),
  },
  'failed-namesake-is-applied-unchanged': {
    ...withFailedNamesake('FAIL object-not-ready', { isAppliedToo: true }),
    check: states('ExternalSecret/db failed', 'ExternalSecret/db ready'),
  },
  'bucket-fails-until-its-network-exists': {
    ends: 'PASS',
    async play(s) {
      const [bucket, network] = [await custom('Bucket', 'images'), await custom('Network', 'main')];
      await applies(s, [bucket, network]);
      await answer(s, network, { conditions: [condition('Ready', 'False', 'Creating')] });
      await answer(s, bucket, { conditions: [condition('Synced', 'False', 'ReconcileError', 'no network main')] });
      await s.pause(15);
      await answer(s, network, READY);
      await s.pause(1);
      await answer(s, bucket, READY);
    },
    check: states('Bucket/images ready', 'Network/main ready'),
  },
  'object-never-gets-a-status': {
    ends: 'PASS',
    inputs: { strict: true },
    play: async (s) => applies(s, [api(s, 'v1'), await custom('Queue', 'orders')]),
    check: states('Queue/orders unknown'),
  },
  'status-is-in-its-own-words': {
    ends: 'PASS object-not-ready',
    inputs: { strict: true },
    says: ['phase is UpdateFailed'],
    async play(s) {
      const queue = await custom('Queue', 'orders');
      await applies(s, [api(s, 'v1'), queue]);
      await answer(s, queue, { phase: 'UpdateFailed' });
    },
  },
  'object-is-suspended': {
    ends: 'PASS object-not-ready',
    inputs: { strict: true },
    says: ['suspended'],
    async play(s) {
      const queue = await custom('Queue', 'orders', { suspend: true });
      await applies(s, [api(s, 'v1'), queue]);
      await answer(s, queue, NO_KEY);
    },
  },
  'deleted-object-has-a-finalizer': {
    ends: 'PASS',
    async play(s) {
      const bucket = await custom('Bucket', 'images');
      await s.apply({ ...bucket, metadata: { name: 'images', finalizers: ['cloud.example.com/empty'] } });
      await answer(s, bucket, NO_KEY);
      s.verify({ run: 'kubectl -n "$NAMESPACE" delete buckets.cloud.example.com images --wait=false' });
      await s.pause(15);
      await call('PATCH', pathOf(s, bucket), { metadata: { finalizers: null } });
    },
    check: states(),
  },

  'neighbours-object-fails-meanwhile': {
    ends: 'PASS',
    inputs: { strict: true },
    async play(s) {
      const theirs = await custom('ExternalSecret', 'blog');
      await applies(s, [api(s, 'v1', readyAfter(4))], '&& sleep 5');
      await s.until((pods) => pods.length);
      await s.apply(theirs);
      await answer(s, theirs, NO_KEY);
    },
    check: states(),
  },
  'object-fails-behind-hidden-output': {
    ends: 'PASS object-not-ready',
    inputs: { strict: true },
    says: ["may be someone else's"],
    async play(s) {
      const [old, secret] = [await custom('ExternalSecret', 'blog'), await custom('ExternalSecret', 'db')];
      await s.apply(old);
      await sleep(2000);
      await applies(s, [api(s, 'v1'), secret], '>/dev/null');
      await answer(s, secret, NO_KEY);
      await answer(s, old, NO_KEY);
    },
    check: states('ExternalSecret/db failed'),
  },

  'missing-secret-points-at-its-maker': {
    ends: 'FAIL object-not-ready',
    says: ['Fix ExternalSecret/db first'],
    async play(s) {
      const secret = await custom('ExternalSecret', 'db');
      await applies(s, [api(s, 'v1', { envFrom: [{ secretRef: { name: 'db' } }] }), secret]);
      await answer(s, secret, { conditions: [condition('Ready', 'False', 'Syncing')] });
      await s.until((pods) => pods[0]?.status.containerStatuses?.[0].state.waiting?.message);
      await s.pause(8);
      await answer(s, secret, NO_KEY);
    },
    check: neverSays('Create the Secret'),
  },
  'operator-rolls-its-pods-into-a-crash': {
    ends: 'FAIL container-crashing',
    inputs: { 'restart-threshold': 1 },
    says: ['Cluster/db', 'unknown setting'],
    async play(s) {
      const [before, after] = await Promise.all([16, 17].map((version) => custom('Cluster', 'db', { version })));
      await s.apply(before);
      const owner = await answer(s, before, READY);
      await makeFor(s, owner, s.workload('StatefulSet', 'db', 'db:16'));
      await s.kubectl('rollout', 'status', 'statefulset/db', '--timeout=150s');
      await s.settle(api(s, 'v1'));
      await applies(s, [api(s, 'v2'), after]);
      await applied(s, after);
      await s.pause(5);
      await makeFor(s, owner, s.workload('StatefulSet', 'db', s.container('db:17', crashing('unknown setting'))));
    },
  },
  'owned-workload-of-a-release-crashes': {
    ends: 'FAIL container-crashing',
    needs: 'helm',
    inputs: { 'helm-release': 'shop', 'restart-threshold': 1 },
    says: ['Cluster/db'],
    async play(s) {
      const database = await custom('Cluster', 'db');
      await release(s, [api(s, 'v1'), database], { flags: '' });
      const owner = await answer(s, database, READY);
      await makeFor(s, owner, s.workload('StatefulSet', 'db', s.container('db:17', crashing('unknown setting'))));
      s.verify();
    },
  },
  'owned-workloads-need-only-be-healthy': {
    ends: 'PASS',
    needs: 'helm',
    inputs: { 'helm-release': 'shop', strict: true },
    async play(s) {
      const [database, scaler] = [await custom('Cluster', 'db'), await custom('ScaledJob', 'mail')];
      await release(s, [api(s, 'v1'), database, scaler], { flags: '' });
      const owner = await answer(s, database, READY);
      await makeFor(s, owner, s.workload('StatefulSet', 'db', 'db:17'));
      await makeFor(s, owner, s.deployment('pooler', 'pooler:v1', { replicas: 0 }));
      await makeFor(s, await answer(s, scaler, READY), migration(s, 'mail-1', FAILS));
      await s.kubectl('rollout', 'status', 'statefulset/db', '--timeout=150s');
      await sleep(1100);
      const since = now();
      await release(s, [api(s, 'v2'), database, scaler], { flags: '' });
      s.verify({ since });
    },
    check: ({ workloads }) => expect(workloads.map(({ name }) => name)).toEqual(['api', 'db', 'pooler']),
  },
  'only-new-owned-objects-count': {
    ends: 'FAIL object-not-ready',
    async play(s) {
      const [before, after] = await Promise.all([16, 17].map((version) => custom('Cluster', 'db', { version })));
      const [backup, secret] = [await custom('Backup', 'last-month'), await custom('ExternalSecret', 'replication')];
      await s.apply(before);
      const owner = await answer(s, before, READY);
      await makeFor(s, owner, backup);
      await answer(s, backup, NO_KEY);
      await sleep(2000);
      await applies(s, [after]);
      await applied(s, after);
      await s.pause(2);
      await makeFor(s, owner, secret);
      await answer(s, secret, NO_KEY);
      await answer(s, after, READY);
    },
    check: states('Cluster/db ready', 'ExternalSecret/replication failed'),
  },

  'built-in-kinds-only-warn': {
    ends: 'PASS object-not-ready',
    inputs: { strict: true },
    says: ['has no address', 'Its target Deployment/apu does not exist', 'storageclass', 'the Service blog'],
    async play(s) {
      const object = (apiVersion, kind, spec) => ({ apiVersion, kind, metadata: { name: 'shop' }, spec });
      const service = s.service('api', { app: 'api' }, 8080);
      await applies(s, [
        api(s, 'v1', readyAfter(3)),
        { ...service, spec: { ...service.spec, type: 'LoadBalancer' } },
        object('autoscaling/v2', 'HorizontalPodAutoscaler', {
          scaleTargetRef: { apiVersion: 'apps/v1', kind: 'Deployment', name: 'apu' },
          maxReplicas: 3,
        }),
        object('v1', 'PersistentVolumeClaim', {
          storageClassName: 'absent',
          accessModes: ['ReadWriteOnce'],
          resources: { requests: { storage: '1Gi' } },
        }),
        object('networking.k8s.io/v1', 'Ingress', {
          defaultBackend: { service: { name: 'blog', port: { number: 80 } } },
        }),
        object('policy/v1', 'PodDisruptionBudget', { minAvailable: 1, selector: { matchLabels: { app: 'api' } } }),
      ]);
    },
    check: states('HorizontalPodAutoscaler/shop failed', 'PersistentVolumeClaim/shop failed', 'Service/api waiting'),
  },
  'definition-takes-the-name-of-another': {
    ends: 'FAIL object-not-ready',
    says: ['NamesAccepted is False'],
    async play(s) {
      await custom('Queue', 'orders');
      const schema = { openAPIV3Schema: { type: 'object' } };
      await applies(s, [
        {
          apiVersion: 'apiextensions.k8s.io/v1',
          kind: 'CustomResourceDefinition',
          metadata: { name: `lines.${GROUPS.Queue}` },
          spec: {
            group: GROUPS.Queue,
            scope: 'Namespaced',
            names: { kind: 'Queue', plural: 'lines' },
            versions: [{ name: 'v1', served: true, storage: true, schema }],
          },
        },
      ]);
    },
  },
};

export default Object.fromEntries(
  Object.entries(TABLE).map(([name, scenario]) => [
    name,
    { ...scenario, inputs: { ...NO_MANIFEST, 'fail-fast-grace': 5, ...scenario.inputs } },
  ]),
);
