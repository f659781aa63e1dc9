// Pulls and starts that fail, on containerd and in the words of other runtimes.
import { expect } from 'vitest';
import { call, simulateNode } from '../cluster/api.js';
import { neverSays } from './checks.js';

const OCI = 'application/vnd.oci.image';
/** Only the grace period can then end the wait. */
const MANY_RESTARTS = { 'restart-threshold': 100 };

const deploying = (container, pod) =>
  async function play(s) {
    await s.apply(s.deployment('api', s.container('api:v2', container), { pod }));
    s.verify();
  };

/** Its pod is on a simulated node, and waits with what `say` makes of its image. */
const waiting = (reason, say, tag = 'v2') =>
  async function play(s) {
    const nodeName = s.namespace;
    const container = s.container(`api:${tag}`, { pushed: false });
    await simulateNode(nodeName, { labels: { 'kubernetes.io/os': 'linux', 'kubernetes.io/arch': 'arm64' } });
    await s.apply(s.deployment('api', container, { pod: { nodeName, terminationGracePeriodSeconds: 0 } }));
    const [{ metadata }] = await s.until((pods) => pods.length);
    const { name, image } = container;
    const state = { waiting: { reason, message: say(image) } };
    await call('PATCH', `/api/v1/namespaces/${s.namespace}/pods/${metadata.name}/status`, {
      status: { containerStatuses: [{ name, image, imageID: '', ready: false, restartCount: 0, state }] },
    });
    s.verify();
  };

/** Pushes api:v2 as an index that has one platform. */
async function pushOnlyFor(s, architecture) {
  const digest = await s.push('api:build');
  const manifests = `http://127.0.0.1:5000/v2/${s.pathOf('api')}/manifests`;
  const mediaType = `${OCI}.manifest.v1+json`;
  const signal = AbortSignal.timeout(60_000);
  const { size } = await (await fetch(`${manifests}/${digest}`, { headers: { accept: mediaType }, signal })).blob();
  const index = {
    schemaVersion: 2,
    mediaType: `${OCI}.index.v1+json`,
    manifests: [{ mediaType, digest, size, platform: { os: 'linux', architecture } }],
  };
  const headers = { 'content-type': index.mediaType };
  const { ok } = await fetch(`${manifests}/v2`, { method: 'PUT', headers, body: JSON.stringify(index), signal });
  expect(ok).toBe(true);
}

export default {
  'image-for-another-platform': {
    ends: 'FAIL image-wrong-platform',
    says: ['no match for platform', 'is linux/'],
    async play(s) {
      await pushOnlyFor(s, 's390x');
      await deploying({ pushed: false })(s);
    },
    check: neverSays(/Push the image/),
  },
  'exec-format-error': {
    ends: 'FAIL image-wrong-platform',
    inputs: MANY_RESTARTS,
    says: ['exec format error'],
    async play(s) {
      await s.kubectl('create', 'configmap', 'program', '--from-literal=start=for another processor');
      const container = {
        command: ['/program/start'],
        terminationMessagePolicy: 'FallbackToLogsOnError',
        volumeMounts: [{ name: 'program', mountPath: '/program' }],
      };
      await deploying(container, {
        volumes: [{ name: 'program', configMap: { name: 'program', defaultMode: 0o755 } }],
      })(s);
    },
  },
  'command-missing': {
    ends: 'FAIL container-start-error',
    inputs: MANY_RESTARTS,
    says: ['its command is missing', 'serve'],
    play: deploying({ command: ['serve'] }),
  },
  'post-start-hook-hangs': {
    ends: 'TIMEOUT hook-not-returned',
    inputs: { timeout: 30 },
    says: ['Container api', 'postStart'],
    play: deploying(
      { lifecycle: { postStart: { exec: { command: ['sleep', '100'] } } } },
      { terminationGracePeriodSeconds: 1 },
    ),
    check: neverSays(/raise timeout/i),
  },
  'post-start-hook-is-slow': {
    ends: 'PASS',
    play: deploying({ lifecycle: { postStart: { exec: { command: ['sleep', '15'] } } } }),
  },
  'missing-tag-with-two-credentials': {
    ends: 'FAIL image-missing',
    play: waiting('ErrImagePull', (image) => {
      const resolving = `failed to pull and unpack image "${image}": failed to resolve reference "${image}"`;
      return `[${resolving}: failed to authorize: failed to fetch oauth token: unexpected status: 401 Unauthorized, rpc error: code = NotFound desc = ${resolving}: ${image}: not found]`;
    }),
  },
  'cri-o-missing-tag-like-a-status': {
    ends: 'FAIL image-missing',
    inputs: { manifest: 'api=1.0.523' },
    play: waiting(
      'ErrImagePull',
      (image) =>
        `initializing source docker://${image}: reading manifest 1.0.523 in ${image.split(':')[0]}: manifest unknown`,
      '1.0.523',
    ),
  },
  'cri-o-another-platform': {
    ends: 'FAIL image-wrong-platform',
    says: ['is linux/arm64'],
    play: waiting(
      'ErrImagePull',
      () =>
        'choosing an image from manifest list: no image found in image index for architecture "arm64", variant "v8", OS "linux"',
    ),
  },
  'cri-o-signature-refused': {
    ends: 'FAIL image-signature-refused',
    says: ['no signature exists'],
    play: waiting(
      'SignatureValidationFailed',
      (image) =>
        `image pull failed for ${image} because the signature validation failed: Source image rejected: A signature was required, but no signature exists`,
    ),
  },
  'cri-o-command-missing': {
    ends: 'FAIL container-start-error',
    says: ['its command is missing'],
    play: waiting(
      'CreateContainerError',
      () => 'container create failed: executable file `serve` not found in $PATH: No such file or directory\n',
    ),
  },
};
