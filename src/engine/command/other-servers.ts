import { invalidKubeconfig } from '../../cluster/kubeconfig/load.js';
import { IN_CLUSTER } from '../../cluster/kubeconfig/select.js';
import type { Connection } from '../../cluster/kubeconfig/types.js';

/** Helm, helmfile and Ansible prefer these variables to the kubeconfig's current context. */
const CONTEXT_VARIABLES = ['HELM_KUBECONTEXT', 'HELMFILE_KUBE_CONTEXT', 'K8S_AUTH_CONTEXT'];

/** Throws if a variable would send a deploy tool to another server than the watched one. */
export function refuseOtherServers({ kubeconfig, context, server }: Connection, env: NodeJS.ProcessEnv): void {
  const { contexts, clusters } = kubeconfig;
  const serverOf = (name?: string) => name && clusters.get(String(contexts.get(name)?.cluster))?.server;
  const servers = CONTEXT_VARIABLES.map((variable) => [variable, serverOf(env[variable])]);
  for (const [variable, written] of [...servers, ['HELM_KUBEAPISERVER', env.HELM_KUBEAPISERVER]]) {
    const other = written && addressOf(String(written).trim());
    if (!other || other === addressOf(server.href)) continue;
    if (context === IN_CLUSTER && /^kubernetes\.default(\.svc|$)/.test(other)) continue;
    throw invalidKubeconfig(
      `${variable} would send the deploy to the server ${other}, but ${addressOf(server.href)} is watched.`,
      `Unset ${variable}, or set the context input to a context of that server.`,
    );
  }
}

/** Returns a server's host, port and path, in one spelling and without credentials. */
function addressOf(server: string): string | undefined {
  const url = server.includes('://') ? server : `https://${server}`;
  if (!URL.canParse(url)) return undefined;
  const { host, pathname } = new URL(url);
  return host + pathname.replace(/\/+$/, '');
}
