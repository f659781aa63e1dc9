// A workflow that has only a bare tag, or a tag that moves.
import { crashing, deletesCrashingWorkerAfter, NO_MANIFEST, restarts } from './pods.js';

const given = (ends, inputs, images, says) => ({
  ends,
  says,
  inputs: { ...NO_MANIFEST, timeout: 4, tag: 'v2', ...inputs },
  async play(s) {
    await s.settle(...Object.entries(images).map(([name, image]) => s.deployment(name, image)));
    s.verify();
  },
});

const restarted = (ends, imagePullPolicy) => ({
  ends,
  inputs: NO_MANIFEST,
  async play(s) {
    await s.settle(s.deployment('api', s.container('api:prod', { imagePullPolicy })));
    await s.push('api:prod', 'rebuilt');
    const since = Math.floor(Date.now() / 1000);
    await s.kubectl('rollout', 'restart', 'deployment/api');
    s.verify({ images: s.image('api:prod'), since });
  },
});

export default {
  'tag-beside-a-database': given('PASS', { workloads: 'all' }, { api: 'api:v2', db: '/vendor/db:16' }, ['shop/api.']),
  'tag-with-one-left-behind': given('TIMEOUT version-mismatch', {}, { api: 'api:v2', worker: 'api:v1' }, ['worker']),
  'tag-under-the-anchor': given('TIMEOUT version-mismatch', { anchor: 'shop' }, { api: 'api:v2', web: 'web:v1' }, [
    'web:v1',
  ]),
  'tag-is-nowhere': given('TIMEOUT version-mismatch', { workloads: 'all' }, { api: 'api:2' }, [
    'only in the \\"v\\" prefix',
  ]),
  'tag-is-not-in-a-named-workload': given(
    'TIMEOUT version-mismatch',
    { workloads: 'api, web' },
    { api: 'api:v2', web: 'web:v1' },
    ['It is named'],
  ),
  'tag-is-rolled-back': {
    ends: 'FAIL rolled-back',
    inputs: { ...NO_MANIFEST, tag: 'v2', 'restart-threshold': 100, 'fail-fast-grace': 3 },
    says: ['no such column'],
    async play(s) {
      await s.settle(s.deployment('api', 'api:v1'), s.deployment('web', 'web:v2'));
      await s.apply(s.deployment('api', s.container('api:v2', crashing('no such column'))));
      s.verify();
      await s.until((pods) => pods.some(restarts));
      await s.pause(3);
      await s.kubectl('rollout', 'undo', 'deployment/api');
    },
  },
  'tag-leaves-with-its-failing-workload': {
    ends: 'FAIL rolled-back',
    inputs: { ...NO_MANIFEST, tag: 'v2', 'restart-threshold': 100 },
    says: ['no queue'],
    play: deletesCrashingWorkerAfter(10),
  },
  'tag-with-a-selector-judges-the-database': {
    ends: 'FAIL container-crashing',
    inputs: { ...NO_MANIFEST, tag: 'v2', selector: 'app', 'restart-threshold': 1 },
    async play(s) {
      await s.apply(
        s.deployment('api', 'api:v2'),
        s.deployment('db', s.container('/vendor/db:16', crashing('no disk'))),
      );
      s.verify();
    },
  },
  'moving-tag-under-strict': given('TIMEOUT build-unproven', { tag: 'stable', strict: true }, { api: 'api:stable' }),
  'moving-tag-in-images-under-strict': {
    ends: 'PASS build-unproven',
    inputs: { ...NO_MANIFEST, strict: true },
    async play(s) {
      await s.settle(s.deployment('api', 'api:stable'));
      s.verify({ images: s.image('api:stable') });
    },
  },
  'moving-tag-is-not-pulled': restarted('PASS build-unproven', 'IfNotPresent'),
  'moving-tag-is-pulled': restarted('PASS', 'Always'),
};
