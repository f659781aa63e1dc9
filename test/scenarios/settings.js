// A deploy that writes a ConfigMap or a Secret, and pods that may not have read it.
import { expect } from 'vitest';
import { clusterFile } from '../cluster/api.js';
import { chartOf, release } from '../support/helm.js';
import { scratchFile } from '../support/programs.js';
import { leadsWith, neverSays } from './checks.js';
import { allOn, NO_MANIFEST, render, restarts, SERVE } from './pods.js';

const configMap = (data, metadata) => ({
  apiVersion: 'v1',
  kind: 'ConfigMap',
  metadata: { name: 'settings', ...metadata },
  data,
});
const OLD = { MODE: 'never-to-be-seen-1', OTHER: 'a' };
const NEW = { MODE: 'never-to-be-seen-2', OTHER: 'a' };

const ALL_KEYS = { envFrom: [{ configMapRef: { name: 'settings' } }] };
const oneKey = (key) => ({ name: key, valueFrom: { configMapKeyRef: { name: 'settings', key } } });
const READY_WHEN_TOLD = { readinessProbe: { exec: { command: ['ls', '/up'] }, periodSeconds: 2 } };
const VOLUME = { pod: { volumes: [{ name: 'settings', configMap: { name: 'settings' } }] } };
const mounted = (subPath) => ({ volumeMounts: [{ name: 'settings', mountPath: '/settings', subPath }] });

async function running(s, reads, fields) {
  await s.apply(configMap(OLD));
  await s.settle(s.deployment('api', s.container('api:v2', reads), fields));
}

/** The ConfigMap is written after the pod started, and before the run. */
const writtenBefore = (reads, fields) => async (s) => {
  await running(s, reads, fields);
  await s.apply(configMap(NEW));
  s.verify();
};

/** The run sees it before and after, while it waits for another workload. */
const writtenMeanwhile = (reads, next) => async (s) => {
  await s.apply(s.deployment('worker', s.container('api:v2', READY_WHEN_TOLD)));
  await running(s, reads);
  s.verify();
  await s.pause(20);
  await s.apply(next);
  await s.pause(8);
  await s.kubectl('exec', 'deployment/worker', '--', 'touch', '/up');
};

const needsNewMode = (s) =>
  s.deployment('api', s.container('api:v2', { ...ALL_KEYS, script: `[ $MODE = right ] || exit 1; ${SERVE}` }));

async function crashLoopThen(s, MODE) {
  await s.apply(configMap({ MODE: 'wrong' }), needsNewMode(s));
  await s.until((pods) => pods.some((pod) => restarts(pod) >= 2 && !pod.status.containerStatuses[0].state.running));
  await s.apply(configMap({ MODE }));
  s.verify();
}

const secret = (stringData, name = 'db') => ({ apiVersion: 'v1', kind: 'Secret', metadata: { name }, stringData });
const FROM_SECRET = { envFrom: [{ secretRef: { name: 'db' } }] };
const worker = (s, reads, fields) => s.deployment('worker', s.container('worker:v1', reads), fields);
const apply = (...objects) => `kubectl -n "$NAMESPACE" apply -f ${scratchFile(render(...objects))}`;
const warnings = ({ findings }) => findings.filter(({ severity }) => severity !== 'info');

/** A command applies `after` over `before`. Each gives the settings first, and then the workloads. */
function applies(ends, before, after, { inputs, role, ...rest } = {}) {
  return {
    ends,
    inputs: { ...NO_MANIFEST, 'restart-threshold': 1, 'fail-fast-grace': 3, ...inputs },
    ...rest,
    async play(s) {
      const [settings, workloads] = before(s);
      await s.apply(...settings);
      await s.settle(...workloads);
      const run = apply(...after(s).flat());
      await Promise.all(s.pushed.values());
      if (!role) return s.verify({ run });
      s.verify({ run: `KUBECONFIG=${clusterFile('kubeconfig')} ${run}`, kubeconfig: await s.accountFrom(role) });
    },
  };
}

const withSecret = (values, image) => (s) => [[secret(values)], [s.deployment('api', image), worker(s, FROM_SECRET)]];
const withMount = (values, image) => (s) => [
  [configMap(values)],
  [s.deployment('api', image), worker(s, mounted(), VOLUME)],
];
/** It crashes unless MODE is the old one. */
const picky = (s, image, ...sources) =>
  s.deployment(
    'api',
    s.container(image, {
      envFrom: sources,
      script: `case $MODE in *-1) ${SERVE};; *) exit 1;; esac`,
      readinessProbe: { tcpSocket: { port: 8080 }, periodSeconds: 1 },
    }),
  );
const fromMap = (name) => ({ configMapRef: { name } });

export default {
  'secret-changes-under-running-pods': applies(
    'PASS settings-stale',
    withSecret(OLD, 'api:v1'),
    withSecret(NEW, 'api:v2'),
    {
      inputs: { strict: true },
      says: ['Secret db was written', 'kubectl rollout restart deployment/worker'],
      check: (report) => expect(warnings(report)).toMatchObject([{ severity: 'warning', object: { name: 'worker' } }]),
    },
  ),
  // kubectl calls a Secret with stringData "configured" at every apply.
  'secret-is-applied-unchanged': applies('PASS', withSecret(OLD, 'api:v1'), withSecret(OLD, 'api:v2')),
  'secret-may-not-be-listed': applies('PASS', withSecret(OLD, 'api:v1'), withSecret(NEW, 'api:v2'), {
    inputs: { strict: true },
    role: 'test/released/d0cb4fc/role.yaml',
    check: neverSays(/secret[s ]/i),
  }),
  'secret-changes-with-its-readers': applies(
    'PASS',
    (s) => [[secret(OLD)], [s.deployment('api', s.container('api:v1', FROM_SECRET))]],
    (s) => [[secret(NEW)], [s.deployment('api', s.container('api:v2', FROM_SECRET)), worker(s, FROM_SECRET)]],
  ),
  'secret-changes-for-a-workload-that-is-no-member': applies(
    'PASS settings-stale',
    withSecret(OLD, 'api:v1'),
    (s) => [[secret(NEW)], [s.deployment('api', 'api:v2')]],
    {
      inputs: { strict: true },
      says: ['Secret db was written', 'kubectl rollout restart deployment/worker'],
      check: ({ workloads }) => expect(workloads.map(({ name }) => name)).toEqual(['api']),
    },
  ),
  'secret-is-no-sign-of-a-hidden-deploy': {
    ends: 'FAIL nothing-changed',
    inputs: NO_MANIFEST,
    play: (s) => s.verify({ run: `${apply(secret(OLD))} >/dev/null` }),
  },
  'mounted-file-changes-under-running-pods': applies(
    'PASS settings-stale',
    withMount(OLD, 'api:v1'),
    withMount(NEW, 'api:v2'),
    {
      inputs: { strict: true },
      says: ['ConfigMap settings was changed', 'Unless the application reloads its files', 'restart deployment/worker'],
      check: (report) => expect(warnings(report)).toMatchObject([{ severity: 'warning', object: { name: 'worker' } }]),
    },
  ),
  'mounted-file-stays': applies('PASS', withMount(OLD, 'api:v1'), (s) => [
    [configMap(OLD, { labels: { chart: 'shop-2' } })],
    withMount(OLD, 'api:v2')(s)[1],
  ]),
  'mounted-file-is-all-that-helm-changes': {
    ends: 'PASS settings-stale',
    inputs: NO_MANIFEST,
    needs: 'helm',
    says: ['restart deployment/worker'],
    async play(s) {
      await release(s, withMount(OLD, 'api:v1')(s).flat());
      s.verify({ run: `helm upgrade shop ${chartOf(withMount(NEW, 'api:v1')(s).flat())} -n "$NAMESPACE"` });
    },
  },
  'mounted-file-changed-before-the-run': {
    ends: 'PASS settings-stale',
    inputs: { ...NO_MANIFEST, tag: 'v2', strict: true },
    play: writtenBefore(mounted(), VOLUME),
    check: (report) => expect(warnings(report)).toEqual([]),
  },
  'setting-and-not-the-image-causes-the-crash': applies(
    'FAIL container-crashing',
    (s) => [
      [configMap(OLD), secret(OLD), secret(OLD, 'unread')],
      [picky(s, 'api:v1', ...FROM_SECRET.envFrom, fromMap('settings'))],
    ],
    (s) => [
      [configMap({ ...NEW, A: '1', B: '2' }), secret(NEW), secret(NEW, 'unread')],
      [picky(s, 'api:v2', ...FROM_SECRET.envFrom, fromMap('settings'))],
    ],
    {
      check: leadsWith({
        change_summary:
          'This deploy changed key MODE of ConfigMap settings, added keys A, B of ConfigMap settings, changed the image from v1 to v2, and made 1 more change. Undoing the rollout does not restore ConfigMap settings.',
        changes: [
          { field: 'ConfigMap/settings[MODE]', change: 'changed' },
          { field: 'ConfigMap/settings[A]', change: 'added' },
          { field: 'ConfigMap/settings[B]', change: 'added' },
          { field: 'containers[api].image' },
          { field: 'Secret/db', change: 'changed' },
        ],
      }),
    },
  ),
  'setting-under-a-hashed-name-causes-the-crash': applies(
    'FAIL container-crashing',
    (s) => [[configMap(OLD, { name: 'settings-t82mkhg8fd' })], [picky(s, 'api:v1', fromMap('settings-t82mkhg8fd'))]],
    (s) => [[configMap(NEW, { name: 'settings-5g9h7b4c2k' })], [picky(s, 'api:v1', fromMap('settings-5g9h7b4c2k'))]],
    { says: ['changed key MODE of ConfigMap settings-5g9h7b4c2k'], check: neverSays('does not restore') },
  ),
  'setting-alone-causes-the-crash': {
    ends: 'FAIL container-crashing',
    inputs: { ...NO_MANIFEST, 'restart-threshold': 1, 'fail-fast-grace': 3 },
    async play(s) {
      await s.apply(configMap(OLD));
      await s.settle(picky(s, 'api:v1', fromMap('settings')));
      await s.settle(picky(s, 'api:v2', fromMap('settings')));
      s.verify({ run: `${apply(configMap(NEW))} && kubectl -n "$NAMESPACE" delete pods -l app=api` });
    },
    check({ findings: [{ change_summary, commands }] }) {
      expect([change_summary, commands.rollback]).toEqual([
        'This deploy changed key MODE of ConfigMap settings.',
        undefined,
      ]);
    },
  },
  'configmap-written-after-the-start': {
    ends: 'PASS settings-stale',
    says: [
      'ConfigMap settings was written',
      'kubectl rollout restart deployment/api -n configmap-written-after-the-start',
    ],
    async play(s) {
      await writtenBefore(ALL_KEYS)(s);
      await s.pause(8);
    },
  },
  'configmap-behind-a-subpath': {
    ends: 'FAIL settings-stale',
    inputs: { strict: true, 'fail-fast-grace': 2 },
    play: writtenBefore(mounted('MODE'), VOLUME),
  },
  'configmap-in-a-whole-volume': { ends: 'PASS', play: writtenBefore(mounted(), VOLUME) },
  'configmap-may-not-be-read': {
    ends: 'PASS',
    async play(s) {
      await running(s, ALL_KEYS);
      await s.apply(configMap(NEW));
      s.verify({ kubeconfig: await s.accountFrom('test/released/role.yaml') });
    },
  },
  'configmap-key-changes-meanwhile': {
    ends: 'PASS settings-stale',
    says: ['still runs with the old values'],
    play: writtenMeanwhile({ env: [oneKey('MODE')] }, configMap(NEW)),
  },
  'configmap-key-stays-meanwhile': {
    ends: 'PASS',
    play: writtenMeanwhile({ env: [oneKey('OTHER')] }, configMap(NEW)),
  },
  'configmap-relabelled-beside-new-pods': {
    ends: 'PASS',
    async play(s) {
      await running(s, ALL_KEYS);
      await s.settle(s.deployment('worker', 'api:v1'));
      await s.apply(configMap(OLD, { labels: { chart: 'shop-2' } }), s.deployment('worker', 'api:v2'));
      s.verify();
    },
  },
  'configmap-one-of-many': {
    ends: 'PASS settings-stale',
    async play(s) {
      const names = Array.from({ length: 9 }, (_, index) => `part-${index}`);
      await s.apply(...names.map((name) => configMap(OLD, { name })));
      await running(s, { envFrom: [...names, 'settings'].map((name) => ({ configMapRef: { name } })) });
      await s.apply(configMap(NEW, { name: 'part-4' }));
      s.verify();
    },
    check: ({ findings }) =>
      expect(findings.filter(({ code }) => code === 'settings-stale').map(({ message }) => message)).toEqual([
        expect.stringContaining('ConfigMap part-4 was written'),
      ]),
  },
  'configmap-has-a-reloader': {
    ends: 'PASS',
    inputs: { strict: true },
    async play(s) {
      await writtenBefore(ALL_KEYS)(s);
      await s.pause(5);
      await s.kubectl('rollout', 'restart', 'deployment/api');
    },
  },
  'configmap-repairs-a-crash-loop': {
    ends: 'PASS',
    inputs: { 'restart-threshold': 1 },
    async play(s) {
      await crashLoopThen(s, 'right');
      await s.until(allOn('v2', 1));
      await s.pause(24);
    },
  },
  'configmap-repairs-nothing': {
    ends: 'FAIL container-crashing',
    inputs: { 'restart-threshold': 0 },
    async play(s) {
      await crashLoopThen(s, 'still wrong');
      await s.until((pods) => pods.some((pod) => restarts(pod) >= 3));
    },
    check: leadsWith({ ended_wait: true }),
  },
};
