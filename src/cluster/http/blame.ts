import { RunError } from '../../model/errors.js';
import type { Client } from './client.js';
import { describeFault, HttpError } from './http-error.js';

/** Explains refusals that a Role cannot mend: bad credentials, or a gateway between us and the API server. */

/** These gateways have access rules of their own. Each is recognised by its message or its address. */
const GATEWAYS = [
  {
    name: 'Teleport',
    pattern: /\bTeleport\b|\bteleport\.(sh|cluster\.local)\b/,
    fix: 'Its own roles decide. Give the user one whose kubernetes_labels match this cluster, whose kubernetes_resources allow get, list and watch here, and that sets kubernetes_groups or kubernetes_users.',
  },
  {
    name: "GKE's Connect Gateway",
    pattern: /gke-connect:.* cannot impersonate /,
    fix: 'Its agent needs an impersonation policy for this account. Make one with gcloud container fleet memberships generate-gateway-rbac.',
  },
  {
    name: "GKE's Connect Gateway",
    pattern: /\bgkehub\.|\bconnectgateway\.googleapis\.com/,
    fix: "Enable the Connect Gateway API in the fleet's project, and grant the account roles/gkehub.gatewayReader there.",
  },
  {
    name: 'Rancher',
    pattern: /\bclusters\.management\.cattle\.io\b/,
    fix: "In Rancher, make the token's user a member of this cluster or of the namespace's project.",
  },
];

export function credentialsProblem(error: unknown, client: Client): RunError | undefined {
  if (error instanceof RunError) return error.code === 'cluster-unreachable' ? undefined : error;
  const isRefusal =
    error instanceof HttpError
      ? error.refusesCredentials
      : /ALERT_.*(CERTIFICATE|UNKNOWN_CA)/.test(String((error as NodeJS.ErrnoException).code));
  if (!isRefusal) return undefined;
  const { address, credentials, hasSucceeded } = client;
  if (credentials.sent === 'nothing') return unknownUser(error, client);
  return new RunError(
    'credentials-failed',
    hasSucceeded
      ? `${address} no longer accepts the credentials: ${describeFault(error)}. They expired or were revoked during the run.`
      : `${address} refused the credentials: ${describeFault(error)}. They may have expired, or belong to another cluster.`,
    hasSucceeded ? 'Use credentials that outlast the timeout, or a credential plugin that renews them.' : undefined,
  );
}

/** Explains a 403. Returns undefined if Kubernetes itself refused a known user, which a Role can mend. */
export function accessProblem(error: unknown, client: Client): RunError | undefined {
  if (!(error instanceof HttpError) || error.status !== 403) return undefined;
  // Some gateways answer in the form of a Status, but only Kubernetes says what a user cannot do.
  const isFromRbac = error.isFromKubernetes && / cannot \w+ /.test(error.message);
  // Kubernetes' own refusals pass through the gateway too, so for those the address proves nothing.
  const gateway = gatewayIn(isFromRbac ? error.message : `${error.message} ${client.server}`);
  if (gateway)
    return new RunError(
      'access-denied',
      `${gateway.name} at ${client.address} refused the request: ${describeFault(error)}.`,
      gateway.fix,
    );
  if (!isFromRbac)
    return new RunError(
      'access-denied',
      `Something in front of the API at ${client.address} refused the request: ${describeFault(error)}.`,
      "That answer is not from Kubernetes, so no Role will help. Check a gateway's or firewall's rules for this machine, or the account's roles in an access proxy such as Teleport.",
    );
  if (error.message.includes('User "system:anonymous"')) return unknownUser(error, client);
  if (error.message.includes('cannot impersonate'))
    return new RunError(
      'access-denied',
      `This account may not act as the user that the kubeconfig names: ${describeFault(error)}.`,
      'Allow it the verb impersonate, or take "as" out of the kubeconfig.',
    );
  return undefined;
}

function unknownUser(error: unknown, { address, server, credentials: { sent } }: Client): RunError {
  const failed = (what: string, fix: string) =>
    new RunError('credentials-failed', `${what}: ${describeFault(error)}.`, fix);
  if (sent !== 'nothing')
    return failed(
      `${address} saw no credentials, though ${sent} carried them`,
      sent === 'a certificate'
        ? 'A gateway that ends TLS drops client certificates. Use a token, or connect to the API server itself.'
        : 'Check that nothing in front of the API server drops the Authorization header.',
    );
  return failed(
    `No credentials were sent to ${address}, but it requires them`,
    server.startsWith('http:')
      ? 'Credentials are never sent to an http:// server. Use its https:// address.'
      : "The context's user is missing from the kubeconfig, or holds none. Log in to the cluster in an earlier step.",
  );
}

function gatewayIn(text: string): { name: string; fix: string } | undefined {
  return GATEWAYS.find(({ pattern }) => pattern.test(text));
}
