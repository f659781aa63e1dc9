// The administrator's way into the test cluster. It never reads a kubeconfig of the contributor's.
import { readFileSync } from 'node:fs';
import { Agent, request } from 'node:https';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { eventually, run } from '../support/programs.js';

export const SERVER = 'https://127.0.0.1:6443';
let agent;

export function clusterFile(name) {
  if (!process.env.TEST_CLUSTER) throw new Error('Run this through test/cluster/with-cluster.');
  return join(process.env.TEST_CLUSTER, name);
}

export function adminAgent() {
  const [ca, cert, key] = ['ca.crt', 'admin.crt', 'admin.key'].map((name) => readFileSync(clusterFile(name)));
  agent ??= new Agent({ ca, cert, key, keepAlive: true });
  return agent;
}

/** Creating what exists is no error. */
export async function call(method, path, body) {
  const headers = { 'content-type': method === 'PATCH' ? 'application/merge-patch+json' : 'application/json' };
  const response = await new Promise((resolve, reject) => {
    request(SERVER + path, { method, headers, agent: adminAgent(), signal: AbortSignal.timeout(60_000) }, resolve)
      .on('error', reject)
      .end(body && JSON.stringify(body));
  });
  const reply = await json(response);
  if (response.statusCode >= 400 && reply.reason !== 'AlreadyExists')
    throw new Error(`${method} ${path}: ${reply.message}`);
  return reply;
}

/** Whether the cluster runs a release such as `1.33`, or a later one. */
export async function isAtLeast(release) {
  const { minor } = await call('GET', '/version');
  return Number.parseInt(minor, 10) >= Number(release.split('.')[1]);
}

export async function kubectl(args, stdin) {
  const { code, stdout, stderr } = await run('kubectl', args, {
    stdin,
    env: { KUBECONFIG: clusterFile('kubeconfig') },
  });
  if (code) throw new Error(`kubectl ${args.join(' ')}: ${stderr}`);
  return stdout;
}

/** Has the cluster serve a namespaced type whose objects may hold anything. `version` is an entry of a CRD's `versions`. */
export async function defineType(group, names, version) {
  const name = `${names.plural}.${group}`;
  const schema = { openAPIV3Schema: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true } };
  await call('POST', '/apis/apiextensions.k8s.io/v1/customresourcedefinitions', {
    metadata: { name },
    spec: { group, scope: 'Namespaced', names, versions: [{ served: true, storage: true, schema, ...version }] },
  });
  // A wait for the condition would fail while the CRD has none.
  await eventually(() => call('GET', `/apis/${group}/${version.name}/${names.plural}`).catch(() => false), 60, 200);
}

export const now = () => new Date().toISOString().replace(/\.\d+/, '');

/** A Node with no kubelet behind it. Its taint keeps off all pods but those that name it. */
export async function simulateNode(name, { labels, ready = 'True' } = {}) {
  await call('POST', '/api/v1/nodes', {
    metadata: { name, labels },
    spec: { taints: [{ key: 'simulated', effect: 'NoSchedule' }] },
  });
  await call('PATCH', `/api/v1/nodes/${name}/status`, {
    status: { conditions: [{ type: 'Ready', status: ready, lastHeartbeatTime: now() }] },
  });
}

/** Writes what the kubelet of a simulated node would. */
export function simulateStatus({ metadata, spec }, { ready = true, imageID, podIP } = {}) {
  const conditions = ['PodScheduled', 'Initialized', 'ContainersReady', 'Ready'].map((type) => ({
    type,
    status: ready || !type.includes('Ready') ? 'True' : 'False',
    lastTransitionTime: now(),
  }));
  const containerStatuses = spec.containers.map(({ name, image }) => ({
    name,
    image,
    imageID: imageID ?? `${image.replace(/:[^:]*$/, '')}@sha256:${'a'.repeat(64)}`,
    ready,
    started: true,
    restartCount: 0,
    state: { running: { startedAt: metadata.creationTimestamp } },
  }));
  return call('PATCH', `/api/v1/namespaces/${metadata.namespace}/pods/${metadata.name}/status`, {
    status: { phase: 'Running', startTime: metadata.creationTimestamp, podIP, conditions, containerStatuses },
  });
}
