import { existsSync, readFileSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { join } from 'node:path';
import { didYouMean } from '../../text/nearest.js';
import { quoted, some } from '../../text/words.js';
import { invalidKubeconfig, loadKubeconfig } from './load.js';
import type { ClusterEntry, Connection, Kubeconfig, UserEntry } from './types.js';

const SERVICE_ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';

/** Stands for the context's name when the pod's own service account is used. */
export const IN_CLUSTER = 'in-cluster';

interface Choice {
  kubeconfig?: string;
  context?: string;
  gkeProject?: string;
  signal?: AbortSignal;
}

/** Picks the cluster, user and namespace. Unlike kubectl, it never falls back to localhost. */
export async function chooseConnection(
  choice: Choice,
  env = process.env,
  account = SERVICE_ACCOUNT,
): Promise<Connection> {
  const config = await loadKubeconfig(choice.kubeconfig, env, choice.signal);
  const inPod =
    Boolean(env.KUBERNETES_SERVICE_HOST && env.KUBERNETES_SERVICE_PORT) && existsSync(join(account, 'token'));
  const namespace = (inPod && (env.POD_NAMESPACE || readIfThere(join(account, 'namespace')))) || 'default';
  const name = choice.gkeProject
    ? contextOfProject(choice.gkeProject, config)
    : (choice.context ?? config.currentContext);
  const known = `Its contexts are: ${some([...config.contexts.keys()], 10) || 'none'}.`;

  if (name === undefined) {
    // If the kubeconfig has contexts, the pod's own cluster is probably not the one that is meant.
    if (config.contexts.size)
      throw invalidKubeconfig(`No current context is set in ${config.searched}.`, `Set the context input. ${known}`);
    if (!inPod || choice.kubeconfig) {
      throw invalidKubeconfig(
        `No kubeconfig with a context was found (looked in ${config.searched}).`,
        'Log in to the cluster in an earlier step, set KUBECONFIG, or pass the kubeconfig input.',
      );
    }
    const host = env.KUBERNETES_SERVICE_HOST ?? '';
    const server = `https://${isIPv6(host) ? `[${host}]` : host}:${env.KUBERNETES_SERVICE_PORT}`;
    return connection(
      config,
      IN_CLUSTER,
      namespace,
      { server, 'certificate-authority': join(account, 'ca.crt') },
      { tokenFile: join(account, 'token') },
    );
  }

  const context = config.contexts.get(name);
  if (!context)
    throw invalidKubeconfig(
      `There is no context ${quoted(name)} in ${config.searched}.`,
      `${didYouMean(name, config.contexts.keys())}${known}`,
    );
  const cluster = config.clusters.get(String(context.cluster));
  if (!cluster?.server)
    throw invalidKubeconfig(
      `Context ${quoted(name)} names the cluster ${quoted(String(context.cluster ?? ''))}, which has no server in ${config.searched}.`,
    );
  return connection(
    config,
    name,
    context.namespace ? String(context.namespace) : namespace,
    cluster,
    config.users.get(String(context.user)) ?? {},
  );
}

function contextOfProject(project: string, { contexts }: Kubeconfig): string {
  const names = [...contexts.keys()];
  const [only, ...others] = names.filter((name) =>
    name.startsWith('gke_') ? name.split('_')[1] === project : name.includes(project),
  );
  if (!only)
    throw invalidKubeconfig(
      `No context belongs to gke-project ${quoted(project)}. The contexts are: ${some(names, 10) || 'none'}.`,
      'Run gcloud container clusters get-credentials first.',
    );
  if (others.length)
    throw invalidKubeconfig(
      `Several contexts belong to gke-project ${quoted(project)}: ${some([only, ...others], 20)}.`,
      'Name one with the context input.',
    );
  return only;
}

function connection(
  kubeconfig: Kubeconfig,
  context: string,
  namespace: string,
  cluster: ClusterEntry,
  user: UserEntry,
): Connection {
  const written = String(cluster.server).trim();
  const usesTls = [
    cluster['certificate-authority'],
    cluster['certificate-authority-data'],
    cluster['insecure-skip-tls-verify'],
    user['client-certificate'],
    user['client-certificate-data'],
  ].some(Boolean);
  const address = written.includes('://') ? written : `${usesTls ? 'https' : 'http'}://${written}`;
  if (!URL.canParse(address) || !/^https?:/i.test(address))
    throw invalidKubeconfig(`The server of context ${quoted(context)} is not an http or https address.`);
  const server = new URL(address);
  server.username = server.password = server.search = '';
  // As kubectl does, keep credentials off a connection that anyone can read.
  const { as, 'as-uid': uid, 'as-groups': groups, 'as-user-extra': extra } = user;
  return {
    kubeconfig,
    context,
    namespace,
    server,
    cluster,
    user: server.protocol === 'https:' ? user : { as, 'as-uid': uid, 'as-groups': groups, 'as-user-extra': extra },
  };
}

function readIfThere(path: string): string | undefined {
  return existsSync(path) ? readFileSync(path, 'utf8').trim() : undefined;
}
