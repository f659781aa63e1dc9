// What real kustomize and Helm render, applied and then verified from the same text.
import { join } from 'node:path';
import { expect } from 'vitest';
import { clusterFile } from '../cluster/api.js';
import { run, scratch } from '../support/programs.js';
import { allOn } from './pods.js';
import { everyKindOfField } from './templates.js';

const inputs = { manifest: '', anchor: '' };

const OVERLAY = join(import.meta.dirname, '../options/rendered/overlay');

function kustomize(s, newTag) {
  const folder = scratch({
    'api.json': everyKindOfField(s, 'api:v1'),
    'db.json': s.workload('StatefulSet', 'db', 'db:v1'),
    'kustomization.yaml': {
      resources: ['api.json', 'db.json'],
      configMapGenerator: [{ name: 'settings', literals: ['mode=fast'] }],
      images: [{ name: s.image('api'), newTag }],
    },
  });
  return s.kubectl('kustomize', folder());
}

async function helm(s, tag) {
  const hook = { metadata: { annotations: { 'helm.sh/hook': 'test' } } };
  const chart = scratch({
    'Chart.yaml': { apiVersion: 'v2', name: 'shop', version: '1.0.0' },
    'templates/api.yaml': JSON.stringify(everyKindOfField(s, 'api:v1')).replace('api:v1', 'api:{{ .Values.tag }}'),
    'templates/off.yaml': '{{ if .Values.off }}kind: Service{{ end }}\n# nothing here',
    'templates/test.yaml': s.workload('Pod', 'smoke-test', 'smoke:v1', hook),
  });
  const args = ['shop', chart(), '--namespace', s.namespace, '--set', `tag=${tag}`];
  const call = async (...words) => {
    const { code, stdout, stderr } = await run('helm', [...words, ...args], {
      env: { KUBECONFIG: clusterFile('kubeconfig'), HOME: chart() },
    });
    expect(code, stderr).toBe(0);
    return stdout;
  };
  await s.push(`api:${tag}`);
  return { rendered: await call('template'), install: () => call('upgrade', '--install') };
}

export default {
  kustomize: {
    ends: 'PASS',
    core: true,
    inputs: { ...inputs, strict: true },
    async play(s) {
      await s.push('api:v2');
      const rendered = await kustomize(s, 'v2');
      await Promise.all(s.pushed.values());
      await s.kubectl('apply', '-f', scratch({ all: rendered })('all'));
      s.verify({ rendered });
    },
    check: ({ details }) => expect(Object.keys(details).sort()).toEqual(['api', 'db']),
  },
  'kustomize-half-applied': {
    ends: 'TIMEOUT workload-missing',
    inputs: { ...inputs, timeout: 5 },
    says: ['StatefulSet', 'the template has v1'],
    async play(s) {
      await s.settle(s.deployment('api', 'api:v1'));
      s.verify({ rendered: await kustomize(s, 'v2') });
    },
  },
  'kustomize-folder-is-patched': {
    ends: 'PASS',
    inputs: { ...inputs, rendered: OVERLAY, namespace: 'default', strict: true },
    says: ['These fields of api were not compared', 'can change them: env, labels'],
    async play(s) {
      await s.push('api:v2');
      await s.kubectl('apply', '-k', OVERLAY);
      s.verify();
    },
  },
  helm: {
    ends: 'PASS',
    needs: 'helm',
    inputs: { ...inputs, strict: true },
    async play(s) {
      await (await helm(s, 'v1')).install();
      const { rendered, install } = await helm(s, 'v2');
      s.verify({ rendered });
      await install();
      await s.until(allOn('v2', 1));
    },
  },
  'helm-not-upgraded': {
    ends: 'TIMEOUT version-mismatch',
    needs: 'helm',
    inputs,
    async play(s) {
      await (await helm(s, 'v1')).install();
      s.verify({ rendered: (await helm(s, 'v2')).rendered });
    },
  },
  'mirror-and-injected-sidecar': {
    ends: 'PASS',
    inputs,
    async play(s) {
      const moved = s.container('api:v2', { image: s.image('api:v2').replace('registry', 'mirror') });
      await s.settle(s.deployment('api', [moved, s.container('/vendor/mesh:1', { script: 'sleep 999' })]));
      s.verify({ rendered: JSON.stringify(s.deployment('api', 'api:v2')) });
    },
  },
};
