// Releases of real Helm: their revisions, hooks and tests, and the way back.
import { expect } from 'vitest';
import { now } from '../cluster/api.js';
import { chartOf, helm, hook, release } from '../support/helm.js';
import { eventually } from '../support/programs.js';
import { leadsWith, neverSays } from './checks.js';
import { allOn, crashing, NEVER_READY, render, restarts, SERVE, somePhase } from './pods.js';

const inputs = { manifest: '', anchor: '', 'fail-fast-grace': 4, 'helm-release': 'shop' };
const LAST_WORDS = 'table orders is locked';
const FAILS = `echo ${LAST_WORDS}; exit 1`;
const ATOMIC = { flags: '--atomic --timeout=15s', fails: true };
const OF_SHOP = { 'app.kubernetes.io/instance': 'shop' };

const api = (s, tag, fields) => s.deployment('api', s.container(`api:${tag}`, fields));
const broken = (s, tag) => api(s, tag, crashing('no database'));
const recreated = ({ spec, ...rest }) => ({ ...rest, spec: { ...spec, strategy: { type: 'Recreate' } } });
const install = (s, options) => release(s, [api(s, 'v1')], options);
const codes =
  (...expected) =>
  ({ findings }) =>
    expect(findings.filter((each) => each.severity !== 'info').map((each) => each.code)).toEqual(expected);
const rollback = (words) => leadsWith({ commands: { rollback: expect.stringMatching(words) } });

function pointsToHistory({ findings: [{ way_back, commands }] }) {
  expect([way_back, commands.rollback]).toEqual([expect.stringContaining('helm history shop'), undefined]);
}

const AT_FIRST_CRASH = { 'restart-threshold': 0 };
const service = (s, app = 'api') => s.service('api', { app }, 8080);

/** Revision 1 works. Revision 2 has Ready pods, and a Service that selects `app`. */
async function upgradeWithService(s, app) {
  await release(s, [api(s, 'v1'), service(s)]);
  await release(s, [api(s, 'v2'), service(s, app)]);
  await s.until(allOn('v2', 1));
}

/** kubectl adds a setting, and then Helm removes one that the application needs. */
async function removeSetting(s, secondsBetween) {
  const needing = (...names) =>
    api(s, 'v1', {
      command: ['sh', '-c', `[ -n "$MODE" ] || exit 1; ${SERVE}`],
      env: names.map((name) => ({ name, value: 'on' })),
    });
  await release(s, [needing('MODE', 'ZONE')]);
  await s.kubectl('set', 'env', 'deployment/api', 'DEBUG=1');
  await s.kubectl('rollout', 'status', 'deployment/api', '--timeout=90s');
  await s.pause(secondsBetween);
  await release(s, [needing('ZONE')], { flags: '' });
}

/** From v1 to v2, with a hook that fails. Gives what the chart then holds. */
async function failHook(s, event, { image = 'tools:v1', labels, ...options } = {}) {
  await install(s, { env: options.env });
  const objects = [api(s, 'v2'), hook(s, event, image, FAILS, labels)];
  await release(s, objects, { fails: true, ...options });
  return objects;
}

async function upgradeCommand(s, objects) {
  await Promise.all(s.pushed.values());
  return `helm upgrade shop ${chartOf(objects)} -n ${s.namespace}`;
}

const TABLE = {
  'release-fails-its-migration': {
    ends: 'FAIL job-failed',
    says: [LAST_WORDS, 'pre-upgrade hook of release shop', 'helm history shop -n release-fails-its-migration'],
    async play(s) {
      await failHook(s, 'pre-upgrade');
      s.verify();
    },
    check: codes('job-failed', 'release-failed'),
  },
  'release-hook-fails-while-awaited': {
    ends: 'FAIL job-failed',
    says: [LAST_WORDS],
    async play(s) {
      await install(s);
      s.verify({ images: s.image('api:v2') });
      await s.pause(4);
      await release(s, [api(s, 'v2'), hook(s, 'pre-upgrade', 'tools:v1', FAILS)], { fails: true });
    },
  },
  'release-hook-is-still-running': {
    ends: 'PASS',
    inputs: { strict: true },
    async play(s) {
      await install(s);
      const upgrade = release(s, [api(s, 'v2'), hook(s, 'post-upgrade', 'tools:v1', 'sleep 15')]);
      await s.until((pods) => pods.some(({ metadata }) => metadata.name.startsWith('migrate')));
      s.verify();
      await s.until(somePhase('Succeeded'));
      await upgrade;
    },
  },
  'release-hook-cannot-start': {
    ends: 'FAIL image-missing',
    async play(s) {
      await install(s);
      const migration = hook(s, 'pre-upgrade', 'tools:v1', 'true');
      migration.spec.template.spec.containers[0].image = s.image('tools:absent');
      await release(s, [api(s, 'v2'), migration], { flags: '--timeout=5s', fails: true });
      s.verify();
    },
    check: leadsWith({ object: { kind: 'Job', name: 'migrate' } }),
  },
  'release-hook-is-removed': {
    ends: 'FAIL release-failed',
    inputs: { namespace: '*', 'helm-release': 'till' },
    says: ['Revision 2 failed'],
    async play(s) {
      await install(s, { name: 'till' });
      const migration = hook(s, 'pre-upgrade', 'tools:v1', FAILS);
      migration.metadata.annotations['helm.sh/hook-delete-policy'] = 'hook-failed';
      await release(s, [api(s, 'v2'), migration], { name: 'till', fails: true });
      s.verify();
    },
  },
  'release-fails-its-test': {
    ends: 'FAIL pod-failed',
    says: [LAST_WORDS, 'Helm test of release shop'],
    async play(s) {
      await release(s, [api(s, 'v1'), hook(s, 'test', 'tools:v1', FAILS)]);
      await s.pause(3);
      expect((await helm(s, ['test', 'shop'])).code).toBe(1);
      s.verify();
    },
  },
  'release-is-upgraded-after-a-failed-hook': {
    ends: 'PASS',
    inputs: { strict: true },
    async play(s) {
      await failHook(s, 'pre-upgrade', { labels: OF_SHOP });
      await release(s, [api(s, 'v3')]);
      s.verify();
    },
  },
  'release-is-repaired-by-kubectl': {
    ends: 'PASS release-failed',
    async play(s) {
      await failHook(s, 'pre-upgrade');
      await s.kubectl('set', 'image', 'deployment/api', `api=${s.image('api:v2')}`);
      s.verify();
    },
  },
  'release-is-not-repaired-by-scaling': {
    ends: 'FAIL job-failed',
    async play(s) {
      await install(s);
      await s.patch('deployment/api', { spec: { template: { metadata: { annotations: { team: 'shop' } } } } });
      await s.pause(2);
      await release(s, [api(s, 'v2'), hook(s, 'pre-upgrade', 'tools:v1', FAILS)], { fails: true });
      await s.patch('deployment/api', { spec: { replicas: 2 } });
      s.verify();
    },
  },
  'release-just-before-one-that-failed': {
    ends: 'PASS',
    async play(s) {
      const blog = [s.deployment('blog', 'blog:v1'), hook(s, 'pre-install', 'blog:v1', FAILS)];
      await Promise.all([release(s, blog, { name: 'blog', fails: true }), install(s)]);
      s.verify();
    },
  },
  'release-hook-has-a-tag-of-its-own': {
    ends: 'FAIL job-failed',
    inputs: { timeout: 40 },
    async play(s) {
      const objects = await failHook(s, 'pre-upgrade', { image: 'api:v2-migrations' });
      s.verify({ rendered: render(...objects) });
    },
  },
  'release-is-restarted-while-broken': {
    ends: 'FAIL container-crashing',
    inputs: { 'restart-threshold': 1 },
    async play(s) {
      await release(s, [recreated(api(s, 'v1'))]);
      await release(s, [recreated(broken(s, 'v2'))], { flags: '' });
      await s.until((pods) => pods.some(restarts));
      await s.kubectl('rollout', 'restart', 'deployment/api');
      s.verify();
    },
    check: pointsToHistory,
  },
  'release-fails-in-a-script-that-succeeds': {
    ends: 'PASS rolled-back',
    async play(s) {
      await install(s);
      const upgrade = await upgradeCommand(s, [api(s, 'v2'), hook(s, 'pre-upgrade', 'tools:v1', FAILS)]);
      s.verify({ run: `${upgrade} --atomic || true; kubectl -n ${s.namespace} delete job/migrate` });
    },
  },
  'release-test-was-applied-by-kubectl': {
    ends: 'PASS',
    inputs: { 'helm-release': '' },
    async play(s) {
      const objects = [api(s, 'v2'), hook(s, 'test', 'tools:v1', FAILS)];
      await s.apply(...objects);
      await s.until(somePhase('Failed'));
      s.verify({ rendered: render(...objects) });
    },
  },
  'release-beside-one-that-failed': {
    ends: 'PASS',
    inputs: { 'helm-release': 'blog', strict: true },
    async play(s) {
      await release(s, [s.deployment('blog', 'blog:v1')], { name: 'blog' });
      await s.pause(2);
      await failHook(s, 'pre-upgrade');
      s.verify();
    },
  },
  'release-fails-its-first-install': {
    ends: 'FAIL job-failed',
    says: [LAST_WORDS],
    async play(s) {
      await release(s, [api(s, 'v1'), hook(s, 'pre-install', 'tools:v1', FAILS)], { fails: true });
      s.verify();
    },
  },
  'release-times-out-on-a-probe': {
    ends: 'FAIL readiness-probe-failing',
    says: ['Revision 2 of its Helm release shop failed'],
    async play(s) {
      await install(s);
      await release(s, [api(s, 'v2', { readinessProbe: NEVER_READY })], { flags: '--wait --timeout=15s', fails: true });
      await eventually(async () => (await s.kubectl('get', 'events')).includes(':9090'), 150, 500);
      s.verify();
    },
    check: rollback(/^helm rollback shop 1 /),
  },
  'release-is-left-pending': {
    ends: 'TIMEOUT rollout-incomplete',
    inputs: { timeout: 8 },
    says: ['Revision 1 has been pending-upgrade'],
    async play(s) {
      await install(s);
      await s.kubectl('label', 'secret', '--selector=owner=helm', '--overwrite', 'status=pending-upgrade');
      s.verify();
    },
  },
  'release-with-the-released-role': {
    ends: 'FAIL job-failed',
    async play(s) {
      await failHook(s, 'pre-upgrade', { image: 'api:v2' });
      s.verify({ images: s.image('api:v2'), kubeconfig: await s.accountFrom('test/released/role.yaml') });
    },
    check: neverSays(/release-failed|secrets/),
  },
  'release-with-a-role-for-deployments': {
    ends: 'PASS not-checked',
    async play(s) {
      await install(s);
      s.verify({ kubeconfig: await s.accountWith({ verbs: 'list,watch', resources: 'pods,deployments,replicasets' }) });
    },
  },
  'release-kept-in-configmaps': {
    ends: 'FAIL job-failed',
    async play(s) {
      await failHook(s, 'post-upgrade', { labels: OF_SHOP, env: { HELM_DRIVER: 'configmap' } });
      s.verify();
    },
    check: codes('job-failed'),
  },
  'release-hook-in-rendered-files': {
    ends: 'FAIL job-failed',
    inputs: { 'helm-release': '' },
    says: [LAST_WORDS],
    async play(s) {
      const objects = await failHook(s, 'post-upgrade');
      s.verify({ rendered: (await helm(s, ['template', 'shop', chartOf(objects)])).stdout });
    },
  },
  'release-was-rolled-back': {
    ends: 'PASS rolled-back',
    async play(s) {
      await install(s);
      await release(s, [broken(s, 'v2')], ATOMIC);
      s.verify();
    },
  },
  'release-was-rolled-back-after-since': {
    ends: 'FAIL rolled-back',
    async play(s) {
      await install(s);
      const since = now();
      await release(s, [broken(s, 'v2')], ATOMIC);
      s.verify({ since, images: s.image('api:v2') });
    },
    check: ({ findings }) => expect(findings.filter(({ code }) => code === 'rolled-back')).toHaveLength(1),
  },
  'release-was-rolled-back-for-its-hook': {
    ends: 'FAIL rolled-back',
    says: [LAST_WORDS, 'pre-upgrade hook Job/migrate'],
    async play(s) {
      const since = now();
      await failHook(s, 'pre-upgrade', { image: 'api:v2', flags: '--atomic' });
      s.verify({ since, images: s.image('api:v2') });
    },
  },
  'release-is-tried-again-after-a-rollback': {
    ends: 'PASS',
    async play(s) {
      await install(s);
      const since = now();
      await release(s, [broken(s, 'v2')], ATOMIC);
      const upgrade = release(s, [api(s, 'v2'), hook(s, 'pre-upgrade', 'tools:v1', 'sleep 15')]);
      await s.until((pods) => pods.some(({ metadata }) => metadata.name.startsWith('migrate')));
      s.verify({ since, images: s.image('api:v2') });
      await upgrade;
    },
  },
  'release-is-fixed-during-the-run': {
    ends: 'PASS',
    async play(s) {
      await failHook(s, 'pre-upgrade', { image: 'api:v2' });
      s.verify({ images: s.image('api:v3') });
      await s.pause(9);
      await release(s, [api(s, 'v3')]);
    },
  },
  'release-goes-back-past-a-failed-revision': {
    ends: 'FAIL container-crashing',
    inputs: { 'restart-threshold': 0 },
    async play(s) {
      await failHook(s, 'pre-upgrade');
      await release(s, [broken(s, 'v3')], { flags: '' });
      s.verify();
    },
    check: rollback(/^helm rollback shop 1 -n \S+ --kube-context /),
  },
  'release-goes-back-after-a-command': {
    ends: 'FAIL container-crashing',
    inputs: { 'helm-release': '', 'restart-threshold': 0 },
    async play(s) {
      await failHook(s, 'pre-upgrade');
      s.verify({ run: await upgradeCommand(s, [broken(s, 'v3')]) });
    },
    check: rollback(/^helm rollback shop 1 /),
  },
  'release-only-removes-a-setting': {
    ends: 'FAIL container-crashing',
    inputs: AT_FIRST_CRASH,
    async play(s) {
      await removeSetting(s, 2);
      s.verify();
    },
    check: rollback(/^helm rollback shop 1 /),
  },
  'release-only-removes-a-setting-unnamed': {
    ends: 'FAIL container-crashing',
    inputs: { ...AT_FIRST_CRASH, 'helm-release': '', workloads: 'api' },
    async play(s) {
      await removeSetting(s, 11);
      s.verify();
    },
    check: pointsToHistory,
  },
  'release-never-worked': {
    ends: 'FAIL container-crashing',
    inputs: AT_FIRST_CRASH,
    async play(s) {
      await release(s, [broken(s, 'v1')], { flags: '--wait --timeout=8s', fails: true });
      await release(s, [broken(s, 'v2')], { flags: '' });
      s.verify();
    },
    check: pointsToHistory,
  },
  'release-worked-until-a-command-recreated-it': {
    ends: 'FAIL container-crashing',
    inputs: AT_FIRST_CRASH,
    async play(s) {
      await release(s, [recreated(api(s, 'v1')), service(s)]);
      s.verify({ run: await upgradeCommand(s, [recreated(broken(s, 'v2')), service(s)]) });
    },
    check: rollback(/^helm rollback shop 1 /),
  },
  'release-worked-through-its-service': {
    ends: 'FAIL container-crashing',
    inputs: AT_FIRST_CRASH,
    async play(s) {
      await upgradeWithService(s, 'api');
      await release(s, [broken(s, 'v3'), service(s)], { flags: '' });
      s.verify();
    },
    check: rollback(/^helm rollback shop 2 /),
  },
  'release-had-broken-its-service': {
    ends: 'FAIL container-crashing',
    inputs: AT_FIRST_CRASH,
    async play(s) {
      await upgradeWithService(s, 'apj');
      await release(s, [broken(s, 'v3'), service(s, 'apj')], { flags: '' });
      s.verify();
    },
    check: pointsToHistory,
  },
  'release-mends-its-service-and-crashes': {
    ends: 'FAIL container-crashing',
    inputs: AT_FIRST_CRASH,
    async play(s) {
      await upgradeWithService(s, 'apj');
      await release(s, [broken(s, 'v3'), service(s)], { flags: '' });
      s.verify();
    },
    check: pointsToHistory,
  },
  'release-mends-its-service-in-a-command': {
    ends: 'FAIL container-crashing',
    inputs: AT_FIRST_CRASH,
    async play(s) {
      await upgradeWithService(s, 'apj');
      s.verify({ run: await upgradeCommand(s, [broken(s, 'v3'), service(s)]) });
    },
    check: pointsToHistory,
  },
  'release-fails-in-a-command-that-hides-it': {
    ends: 'FAIL job-failed',
    async play(s) {
      await install(s);
      const upgrade = await upgradeCommand(s, [api(s, 'v2'), hook(s, 'pre-upgrade', 'tools:v1', FAILS)]);
      s.verify({ run: `${upgrade} || true` });
    },
    check: ({ findings }) =>
      expect(findings.map(({ code }) => code).filter((code) => /-failed$/.test(code))).toEqual([
        'job-failed',
        'release-failed',
      ]),
  },
  'release-is-broken-by-kubectl': {
    ends: 'FAIL image-missing',
    async play(s) {
      await install(s);
      await s.until(allOn('v1', 1));
      await s.kubectl('set', 'image', 'deployment/api', `api=${s.image('api:absent')}`);
      s.verify();
    },
    check: rollback(/^kubectl rollout undo deployment\/api --to-revision=1 /),
  },
};

export default Object.fromEntries(
  Object.entries(TABLE).map(([name, scenario]) => [
    name,
    { ...scenario, needs: 'helm', inputs: { ...inputs, ...scenario.inputs } },
  ]),
);
