import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { load } from 'js-yaml';
import { call, clusterFile, kubectl, SERVER } from '../cluster/api.js';
import { pushImage } from '../cluster/registry.js';
import { SERVE } from '../scenarios/pods.js';
import { kubeconfigOf } from '../support/kubeconfig.js';
import { eventually, ROOT, scratchFile } from '../support/programs.js';

/** One namespace of the test cluster, to play a rollout in. */
export class Stage {
  /** A verdict before this moment is premature. */
  notBefore = 0;
  pushed = new Map();
  namespaces = [];

  /** Images lie under `organisation`, so that no two stages share one. */
  constructor(namespace, organisation = namespace) {
    this.organisation = organisation;
    this.namespace = namespace;
  }

  async open(namespace = this.namespace) {
    this.namespaces.push(namespace);
    await call('POST', '/api/v1/namespaces', { metadata: { name: namespace } });
    await call('POST', `/api/v1/namespaces/${namespace}/serviceaccounts`, { metadata: { name: 'default' } });
    return this;
  }

  async close() {
    for (const name of this.namespaces) await call('DELETE', `/api/v1/namespaces/${name}`);
  }

  kubectl(...args) {
    return kubectl(['-n', this.namespace, ...args]);
  }

  patch(object, change, ...more) {
    return this.kubectl('patch', object, '--type=merge', '-p', JSON.stringify(change), ...more);
  }

  /** `api:v2` lies inside the anchor `shop`, and `/vendor/api:v2` outside it. */
  pathOf(image) {
    return `${this.organisation}${image.startsWith('/') ? '' : '/shop/'}${image}`;
  }

  image(image) {
    return `registry.example.com/${this.pathOf(image)}`;
  }

  push(image, build) {
    if (build || !this.pushed.has(image)) this.pushed.set(image, pushImage(this.pathOf(image), build));
    return this.pushed.get(image);
  }

  /** It has a readiness probe that passes, unless it runs a script or is given another. */
  container(image, { script, pushed = true, ...fields } = {}) {
    if (pushed) this.push(image);
    const name = image.split(/[:@]/)[0].split('/').at(-1).toLowerCase();
    const behaviour = script
      ? { command: ['sh', '-c', script] }
      : { command: ['sh', '-c', SERVE], readinessProbe: { tcpSocket: { port: 8080 }, periodSeconds: 1 } };
    return { name, image: this.image(image), ...behaviour, ...fields };
  }

  /** `containers` are images or containers. `pod` goes into the pod's spec, and the rest into the workload's. */
  workload(kind, name, containers, { pod, metadata, ...spec } = {}) {
    const listed = [containers].flat().map((each) => (typeof each === 'string' ? this.container(each) : each));
    const labels = { app: name };
    const restartPolicy = kind.endsWith('Job') ? 'Never' : 'Always';
    const template = { metadata: { labels }, spec: { containers: listed, restartPolicy, ...pod } };
    const [apiVersion, body] = {
      Pod: ['v1', template.spec],
      Job: ['batch/v1', { template }],
      CronJob: ['batch/v1', { schedule: '0 0 29 2 *', jobTemplate: { spec: { template, backoffLimit: 0 } } }],
      Rollout: ['argoproj.io/v1alpha1', { selector: { matchLabels: labels }, template }],
    }[kind] ?? ['apps/v1', { selector: { matchLabels: labels }, template }];
    return { apiVersion, kind, metadata: { name, labels, ...metadata }, spec: { ...body, ...spec } };
  }

  deployment(...args) {
    return this.workload('Deployment', ...args);
  }

  service(name, selector, targetPort = 'http', metadata = {}) {
    const spec = { selector, ports: [{ port: 80, targetPort }] };
    return { apiVersion: 'v1', kind: 'Service', metadata: { name, ...metadata }, spec };
  }

  async apply(...items) {
    await Promise.all(this.pushed.values());
    const placed = items.map((each) => ({ ...each, metadata: { namespace: this.namespace, ...each.metadata } }));
    await kubectl(
      ['apply', '--validate=false', '-f', '-'],
      JSON.stringify({ apiVersion: 'v1', kind: 'List', items: placed }),
    );
  }

  /** Applies workloads, and waits until they have rolled out. */
  async settle(...items) {
    await this.apply(...items);
    for (const { kind, metadata } of items) {
      const wait = {
        Job: ['wait', '--for=condition=Complete'],
        Pod: ['wait', '--for=condition=Ready'],
        Rollout: ['wait', '--for=jsonpath={.status.phase}=Healthy'],
      }[kind] ?? ['rollout', 'status'];
      await kubectl([
        '-n',
        metadata.namespace ?? this.namespace,
        ...wait,
        `${kind}/${metadata.name}`,
        '--timeout=150s',
      ]);
    }
    // Timestamps hold whole seconds, and real deploys are further apart than that.
    await sleep(1100);
  }

  /** From a working api:v1 to something else. */
  async upgrade(containers, fields) {
    await this.settle(this.deployment('api', 'api:v1', { replicas: fields?.replicas }));
    await this.apply(this.deployment('api', containers, fields));
  }

  /** Allows no more than the `pods` that run now, and waits until the quota has counted them. */
  async fillPodQuota(pods) {
    await this.kubectl('create', 'quota', 'pods', `--hard=pods=${pods}`);
    await this.kubectl('wait', 'quota/pods', `--for=jsonpath={.status.used.pods}=${pods}`, '--timeout=90s');
  }

  bind({ metadata: { name } }, node) {
    const binding = { metadata: { name }, target: { kind: 'Node', name: node } };
    return call('POST', `/api/v1/namespaces/${this.namespace}/pods/${name}/binding`, binding);
  }

  async pods() {
    return (await call('GET', `/api/v1/namespaces/${this.namespace}/pods`)).items;
  }

  /** Waits until the pods satisfy `holds`. A verdict before then is premature. */
  async until(holds) {
    const check = async () => {
      const asked = performance.now();
      const pods = await this.pods();
      if (holds(pods)) return pods;
      this.notBefore = asked;
    };
    return eventually(check, 180, 500);
  }

  /** A verdict within this time is premature. */
  async pause(seconds) {
    await sleep(seconds * 1000);
    this.notBefore = performance.now();
  }

  /** A kubeconfig for an account with Roles of the repository's, such as the released one. */
  accountFrom(...files) {
    const roles = files.map((file) => load(readFileSync(join(ROOT, file), 'utf8')));
    return this.accountWith({ ...roles[0], rules: roles.flatMap(({ rules }) => rules) });
  }

  /** The path of a kubeconfig for a new service account that has a Role, given whole or as verbs and resources. */
  async accountWith(role) {
    const name = `ci-${Math.random().toString(36).slice(2)}`;
    if (role.rules) await this.apply({ ...role, metadata: { name } });
    else await this.kubectl('create', 'role', name, `--verb=${role.verbs}`, `--resource=${role.resources}`);
    await this.kubectl('create', 'serviceaccount', name);
    await this.kubectl('create', 'rolebinding', name, `--role=${name}`, `--serviceaccount=${this.namespace}:${name}`);
    const token = (await this.kubectl('create', 'token', name)).trim();
    const cluster = { server: SERVER, 'certificate-authority': clusterFile('ca.crt') };
    return scratchFile(kubeconfigOf(cluster, { token }));
  }
}
