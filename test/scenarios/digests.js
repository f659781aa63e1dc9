// Digests, pins and tags that move.
import { simulateNode, simulateStatus } from '../cluster/api.js';

const sha = (digit) => `sha256:${digit.repeat(64)}`;

async function splitBrain(s) {
  const api = s.container('api:v2', { imagePullPolicy: 'Always' });
  await s.settle(s.deployment('api', api));
  await s.push('api:v2', 'rebuilt');
  await s.settle(s.deployment('api', api, { replicas: 2 }));
  s.verify();
}

/** One pod on each of some simulated nodes, since this runtime and architecture cannot show these. */
async function onOtherNodes(s, nodes) {
  const labels = { stage: s.namespace };
  for (const [index, { arch }] of nodes.entries()) {
    await simulateNode(`${s.namespace}-${index}`, { labels: { ...labels, 'kubernetes.io/arch': arch } });
  }
  const pod = { schedulerName: 'by-hand', terminationGracePeriodSeconds: 0 };
  await s.apply(s.deployment('api', 'api:v2', { replicas: nodes.length, pod }));
  for (const [index, each] of (await s.until((pods) => pods.length === nodes.length)).entries()) {
    await s.bind(each, `${s.namespace}-${index}`);
    await simulateStatus(each, nodes[index]);
  }
}

export default {
  'pinned-tag': {
    ends: 'PASS',
    async play(s) {
      await s.settle(s.deployment('api', s.container(`api:v2@${await s.push('api:v2')}`, { pushed: false })));
      s.verify();
    },
  },
  'expected-digest': {
    ends: 'PASS',
    core: true,
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'));
      s.verify({ manifest: `api=v2@${await s.push('api:v2')}` });
    },
  },
  'digest-only-template': {
    ends: 'TIMEOUT tag-unconfirmed',
    inputs: { timeout: 5 },
    async play(s) {
      await s.settle(s.deployment('api', s.container(`api@${await s.push('api:v2')}`, { pushed: false })));
      s.verify();
    },
  },
  'tag-moved': {
    ends: 'TIMEOUT digest-mismatch',
    says: ['earlier multi-platform digest', 'Pin the digest'],
    async play(s) {
      await s.settle(s.deployment('api', 'api:latest'));
      s.verify({ manifest: `api=latest@${await s.push('api:latest', 'rebuilt')}` });
    },
  },
  'one-image-two-tags': {
    ends: 'PASS',
    async play(s) {
      await Promise.all([s.push('api:v1', 'same'), s.push('api:v2', 'same')]);
      await s.upgrade('api:v2');
      s.verify();
    },
  },
  'tag-replaced-by-digest': {
    ends: 'PASS tag-replaced-by-digest',
    inputs: { 'min-uptime': 0 },
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'));
      await s.kubectl('set', 'image', 'pods', '--all', `api=${s.image(`api@${await s.push('api:v2')}`)}`);
      s.verify();
    },
  },
  'split-brain': { ends: 'FAIL mixed-digests', core: true, says: ['2 different images'], play: splitBrain },
  'split-brain-allowed': { ends: 'PASS mixed-digests', inputs: { 'allow-mixed-digests': true }, play: splitBrain },
  'two-architectures': {
    ends: 'PASS',
    async play(s) {
      await onOtherNodes(s, [
        { arch: 'amd64', imageID: `docker-pullable://api@${sha('1')}` },
        { arch: 'arm64', imageID: `docker-pullable://api@${sha('2')}` },
      ]);
      s.verify();
    },
  },
  'two-digests-nodes-unreadable': {
    ends: 'FAIL mixed-digests',
    says: ['architectures', 'allow-mixed-digests'],
    async play(s) {
      await onOtherNodes(s, [
        { arch: 'amd64', imageID: `api@${sha('1')}` },
        { arch: 'arm64', imageID: `api@${sha('2')}` },
      ]);
      s.verify({ kubeconfig: await s.accountWith({ verbs: 'get,list,watch', resources: 'pods,deploy,rs' }) });
    },
  },
  'config-ids-are-no-digests': {
    ends: 'PASS',
    async play(s) {
      await onOtherNodes(s, [
        { arch: 'amd64', imageID: sha('1') },
        { arch: 'amd64', imageID: sha('2') },
      ]);
      s.verify();
    },
  },
  'digest-unknown': {
    ends: 'TIMEOUT digest-unknown',
    inputs: { manifest: `api=v2@${sha('1')}`, timeout: 10 },
    async play(s) {
      await onOtherNodes(s, [{ arch: 'amd64', imageID: sha('1') }]);
      s.verify();
    },
  },
};
