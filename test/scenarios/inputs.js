// What a workflow has at hand: images, workloads, helm-release and since.
import { expect } from 'vitest';
import { now } from '../cluster/api.js';
import { allOn, crashing, readyAfter } from './pods.js';

const inputs = { manifest: '', anchor: '' };
const quick = { ...inputs, timeout: 5 };
const SHA = '3f2a9c1d5e7b4a6c8d0e1f2a3b4c5d6e7f8a9b0c';
const judges =
  (...names) =>
  ({ workloads }) =>
    expect(workloads.map(({ name }) => name)).toEqual(names);
const ofRelease = (name) => ({ metadata: { annotations: { 'meta.helm.sh/release-name': name } } });

export default {
  'images-in-any-kind': {
    ends: 'PASS',
    core: true,
    inputs,
    async play(s) {
      await s.settle(
        s.deployment('api', 'api:v2'),
        s.workload('DaemonSet', 'agent', 'agent:v7'),
        s.deployment('namesake', '/vendor/api:v1'),
      );
      s.verify({ images: ['api:v2', 'api:2.0', 'agent:v7'].map((each) => s.image(each)).join('\n') });
    },
    check: judges('agent', 'api'),
  },
  'images-with-a-worker-left-behind': {
    ends: 'TIMEOUT version-mismatch',
    inputs: quick,
    says: ['StatefulSet', 'worker'],
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'), s.workload('StatefulSet', 'worker', 'api:v1'));
      s.verify({ images: s.image('api:v2') });
    },
  },
  'images-that-nothing-runs': {
    ends: 'TIMEOUT component-missing',
    inputs: quick,
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'));
      s.verify({ images: `${s.image('api:v2')},${s.image('web:v2')}` });
    },
  },
  'images-on-a-mirror': {
    ends: 'PASS image-on-other-host',
    inputs,
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'));
      s.verify({ images: s.image('api:v2').replace('registry', 'origin') });
    },
  },
  'images-with-another-digest': {
    ends: 'TIMEOUT digest-mismatch',
    inputs: quick,
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'));
      s.verify({ images: `${s.image('api:v2')}\n${s.image('api')}@${await s.push('api:v2', 'rebuilt')}` });
    },
  },
  'images-match-only-a-branch-tag': {
    ends: 'PASS build-unproven',
    inputs,
    async play(s) {
      await s.settle(s.deployment('api', 'api:main'));
      s.verify({ images: `${s.image('api:main')}\n${s.image('api:sha-3f2a9c1')}` });
    },
  },
  'images-with-a-role-for-deployments': {
    ends: 'PASS not-checked',
    inputs,
    says: ['statefulsets'],
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'));
      const kubeconfig = await s.accountWith({ verbs: 'get,list,watch', resources: 'pods,deploy,rs' });
      s.verify({ images: s.image('api:v2'), kubeconfig });
    },
    check: ({ findings }) => expect(findings[0]).toMatchObject({ code: 'not-checked', severity: 'warning' }),
  },
  'whole-commit-against-a-short-tag': {
    ends: 'TIMEOUT version-mismatch',
    inputs: { manifest: `api=${SHA}`, timeout: 5 },
    says: ['first 7'],
    async play(s) {
      await s.settle(s.deployment('api', `api:${SHA.slice(0, 7)}`));
      s.verify();
    },
  },
  'workloads-alone': {
    ends: 'PASS no-version-checked',
    inputs: { ...inputs, workloads: 'deploy/api, db' },
    async play(s) {
      await s.apply(
        s.deployment('api', 'api:v2'),
        s.workload('StatefulSet', 'db', s.container('db:v1', readyAfter(8))),
        s.deployment('blog', s.container('blog:v1', crashing('not ours'))),
      );
      s.verify();
      await s.pause(7);
    },
    check: judges('api', 'db'),
  },
  'workloads-alone-crash': {
    ends: 'FAIL container-crashing',
    inputs: { ...inputs, workloads: 'all', 'restart-threshold': 0 },
    says: ['no such table'],
    async play(s) {
      await s.upgrade(s.container('api:v2', crashing('no such table')));
      s.verify();
    },
  },
  'workloads-misspelt': {
    ends: 'TIMEOUT workload-missing',
    inputs: { ...quick, workloads: 'deployment/apii' },
    says: ['Did you mean'],
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'));
      s.verify();
    },
  },
  'helm-release-narrows-a-manifest': {
    ends: 'PASS',
    inputs: { 'helm-release': 'green', strict: true },
    async play(s) {
      await s.settle(
        s.deployment('blue', 'api:v1', ofRelease('blue')),
        s.deployment('green', 'api:v2', ofRelease('green')),
      );
      s.verify();
    },
    check: judges('green'),
  },
  'helm-release-misspelt': {
    ends: 'TIMEOUT workload-missing',
    inputs: { ...quick, 'helm-release': 'shoop' },
    says: ['Did you mean'],
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2', ofRelease('shop')));
      s.verify();
    },
  },
  'since-waits-for-a-restart': {
    ends: 'PASS',
    inputs: { manifest: 'api=latest', strict: true },
    async play(s) {
      await s.settle(s.deployment('api', 'api:latest'));
      s.verify({ since: now() });
      await s.pause(8);
      await s.kubectl('rollout', 'restart', 'deployment/api');
      await s.until(allOn('latest', 1));
    },
  },
  'since-with-no-restart': {
    ends: 'TIMEOUT pods-too-old',
    inputs: { ...quick, workloads: 'api' },
    async play(s) {
      await s.settle(s.deployment('api', 'api:latest'));
      s.verify({ since: now() });
    },
  },
  'latest-proves-nothing': {
    ends: 'PASS build-unproven',
    inputs: { manifest: 'api=latest' },
    async play(s) {
      await s.settle(s.deployment('api', 'api:latest'));
      s.verify();
    },
  },
};
