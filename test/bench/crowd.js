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
export async function crowdOf(size, namespace = `crowd-${size}`) {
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
  const pods = await eventually(settle, 900, size > 1 ? 2000 : 100);
  const manifest = JSON.stringify(Object.fromEntries(names.map((name) => [name, 'v2'])));
  return { size, namespace, pods, podsPath, manifest };
}

/** A Service for each Deployment, with Ready endpoints. */
export async function addServices({ namespace, pods, size }) {
  for (const [index, pod] of pods.entries())
    await simulateStatus(pod, { podIP: `10.9.${index >> 7}.${(index % 128) + 1}` });
  for (const name of new Set(pods.map(({ metadata }) => metadata.labels.app))) {
    const spec = { clusterIP: 'None', selector: { app: name }, ports: [{ port: 80, targetPort: 8080 }] };
    await call('POST', `/api/v1/namespaces/${namespace}/services`, { metadata: { name }, spec });
  }
  const areListed = async () => {
    const { items } = await call('GET', `/apis/discovery.k8s.io/v1/namespaces/${namespace}/endpointslices`);
    return items.flatMap(({ endpoints }) => endpoints ?? []).length === size * REPLICAS;
  };
  await eventually(areListed, 300, 2000);
}

/** One Deployment in each of many namespaces. */
export async function spreadOver(amount) {
  const crowds = [];
  for (let index = 0; index < amount; index++) crowds.push(await crowdOf(1, `spread-${index}`));
  return { ...crowds.at(-1), size: amount, namespace: crowds.map(({ namespace }) => namespace).join() };
}

/** A Deployment on the real node, whose kubelet rejects each of its pods. */
export async function rejectedIn(namespace) {
  const spec = specOf('api', 'v2', { app: 'api' }, 1);
  const securityContext = { sysctls: [{ name: 'kernel.msgmax', value: '65536' }] };
  Object.assign(spec.template.spec, { nodeName: 'node-1', securityContext });
  await call('POST', '/api/v1/namespaces', { metadata: { name: namespace } });
  await call('POST', `/apis/apps/v1/namespaces/${namespace}/deployments`, { metadata: { name: 'api' }, spec });
  return { namespace, manifest: 'api=v2', podsPath: `/api/v1/namespaces/${namespace}/pods` };
}
