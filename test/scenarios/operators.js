// Real Sealed Secrets, and the real Prometheus operator.
import { createCipheriv, publicEncrypt, randomBytes } from 'node:crypto';
import { expect } from 'vitest';
import { call } from '../cluster/api.js';
import { release } from '../support/helm.js';
import { eventually } from '../support/programs.js';
import { api, applies, states, upgrades } from './objects.js';
import { IDLE, isReady, NO_MANIFEST } from './pods.js';

const inputs = { ...NO_MANIFEST, 'fail-fast-grace': 5 };
const READS_SECRET = { envFrom: [{ secretRef: { name: 'db' } }] };

/** Seals a value as kubeseal does. Only the Secret `db` in `namespace` can be made from it. */
async function sealedFor(namespace) {
  const keys = '/api/v1/namespaces/kube-system/secrets?labelSelector=sealedsecrets.bitnami.com/sealed-secrets-key';
  const { data } = await eventually(async () => (await call('GET', keys)).items[0], 120, 500);
  const key = randomBytes(32);
  const [certificate, oaepLabel] = [Buffer.from(data['tls.crt'], 'base64'), Buffer.from(`${namespace}/db`)];
  const sealedKey = publicEncrypt({ key: certificate, oaepHash: 'sha256', oaepLabel }, key);
  const length = Buffer.alloc(2);
  length.writeUInt16BE(sealedKey.length);
  const cipher = createCipheriv('aes-256-gcm', key, Buffer.alloc(12));
  const value = Buffer.concat([
    length,
    sealedKey,
    cipher.update('never-to-be-seen'),
    cipher.final(),
    cipher.getAuthTag(),
  ]);
  const spec = { encryptedData: { PASSWORD: value.toString('base64') } };
  return { apiVersion: 'bitnami.com/v1alpha1', kind: 'SealedSecret', metadata: { name: 'db' }, spec };
}

const monitoring = (kind, spec) => ({ apiVersion: 'monitoring.coreos.com/v1', kind, metadata: { name: 'shop' }, spec });

/** The operator's pod, with stand-ins for its programs. */
function alertmanager(s, image, pushed = true) {
  const running = (name, script) => ({ name, command: ['sh', '-c', script] });
  const serve = `cd /alertmanager; mkdir -p ./-; touch ./-/ready ./-/healthy; httpd -p 9093; ${IDLE}`;
  return monitoring('Alertmanager', {
    image: s.container(image, { pushed }).image,
    initContainers: [running('init-config-reloader', 'true')],
    containers: [running('alertmanager', serve), running('config-reloader', IDLE)],
  });
}

const runs = (image) => (pods) =>
  pods.some((pod) => isReady(pod) && pod.spec.containers.some((each) => each.image.endsWith(image)));

export default {
  'sealed-secret-is-unsealed': {
    ends: 'PASS',
    needs: 'sealed-secrets',
    inputs: { ...inputs, strict: true },
    play: async (s) => applies(s, [api(s, 'v1', READS_SECRET), await sealedFor(s.namespace)]),
    check: states('SealedSecret/db ready'),
  },
  'secret-was-sealed-for-another-namespace': {
    ends: 'FAIL object-not-ready',
    needs: 'sealed-secrets',
    inputs,
    says: ['no key could decrypt secret', 'ErrUnsealFailed'],
    play: async (s) => applies(s, [api(s, 'v1', READS_SECRET), await sealedFor('staging')]),
  },
  'sealed-secret-breaks-in-an-upgrade': {
    ends: 'FAIL object-not-ready',
    needs: 'sealed-secrets',
    inputs,
    says: ['no key could decrypt secret'],
    async play(s) {
      await release(s, [api(s, 'v1', READS_SECRET), await sealedFor(s.namespace)]);
      await upgrades(s, [api(s, 'v2', READS_SECRET), await sealedFor('staging')]);
    },
    check: states('SealedSecret/db failed'),
  },
  'alertmanager-is-upgraded': {
    ends: 'PASS',
    needs: 'prometheus-operator',
    inputs: { ...inputs, strict: true },
    async play(s) {
      await s.apply(alertmanager(s, 'alerts:v1'));
      await s.until(runs('alerts:v1'));
      await applies(s, [alertmanager(s, 'alerts:v2')]);
      await s.until(runs('alerts:v2'));
    },
    check(report) {
      states('Alertmanager/shop ready')(report);
      expect(report.workloads.map(({ name }) => name)).toEqual(['alertmanager-shop']);
    },
  },
  'alertmanager-gets-no-image': {
    ends: 'FAIL image-missing',
    needs: 'prometheus-operator',
    inputs,
    says: ['Alertmanager/shop'],
    async play(s) {
      await s.settle(api(s, 'v1'));
      await applies(s, [api(s, 'v2'), alertmanager(s, 'alerts:v2', false)]);
    },
  },
  'service-monitor-has-no-status': {
    ends: 'PASS',
    needs: 'prometheus-operator',
    inputs: { ...inputs, strict: true },
    async play(s) {
      const selector = { matchLabels: { app: 'api' } };
      await upgrades(s, [api(s, 'v1'), monitoring('ServiceMonitor', { selector, endpoints: [{ port: 'http' }] })]);
    },
  },
};
