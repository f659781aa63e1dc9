// A namespace of real size. The controllers are real; the node is simulated, since it could not run so many pods.
import { call, simulateNode, simulateStatus } from '../cluster/api.js';
import { isReady } from '../scenarios/pods.js';
import { eventually } from '../support/programs.js';

const [REPLICAS, OLD_REVISIONS] = [3, 8];

function specOf(name, tag, labels, replicas) {
  const probe = { httpGet: { path: '/healthz', port: 8080 } };
  const container = {
    name: 'app',
    image: `registry.example.com/acme/shop/${name}:${tag}`,
    env: Array.from({ length: 20 }, (_, index) => ({
      name: `SETTING_${index}`,
      value: `${name}-${index}.internal.example.com`,
    })),
    resources: { requests: { cpu: '100m', memory: '128Mi' }, limits: { memory: '256Mi' } },
    readinessProbe: probe,
    livenessProbe: probe,
  };
  const spec = { nodeName: 'crowd', terminationGracePeriodSeconds: 0, containers: [container] };
  return { replicas, selector: { matchLabels: labels }, template: { metadata: { labels }, spec } };
}

/** `size` settled Deployments at v2. */
export async function crowdOf(size) {
  const namespace = `crowd-${size}`;
  const names = Array.from({ length: size }, (_, index) => `service-${String(index).padStart(4, '0')}`);
  const [apps, podsPath] = [`/apis/apps/v1/namespaces/${namespace}`, `/api/v1/namespaces/${namespace}/pods`];
  await simulateNode('crowd');
  await call('POST', '/api/v1/namespaces', { metadata: { name: namespace } });
  for (const name of names) {
    const old = Array.from({ length: OLD_REVISIONS }, (_, index) => {
      const labels = { app: name, 'pod-template-hash': `old${index}` };
      const metadata = {
        name: `${name}-old${index}`,
        labels,
        annotations: { 'deployment.kubernetes.io/revision': `${index + 1}` },
      };
      return call('POST', `${apps}/replicasets`, { metadata, spec: specOf(name, `v1.${index}`, labels, 0) });
    });
    await Promise.all(old);
    await call('POST', `${apps}/deployments`, {
      metadata: { name },
      spec: specOf(name, 'v2', { app: name }, REPLICAS),
    });
  }
  const settle = async () => {
    const { items } = await call('GET', podsPath);
    for (const pod of items) if (!isReady(pod)) await simulateStatus(pod);
    const deployments = (await call('GET', `${apps}/deployments`)).items;
    return deployments.every(({ status }) => status.availableReplicas === REPLICAS) && items;
  };
  const pods = await eventually(settle, 900, 2000);
  const manifest = JSON.stringify(Object.fromEntries(names.map((name) => [name, 'v2'])));
  return { size, namespace, pods, podsPath, manifest };
}
