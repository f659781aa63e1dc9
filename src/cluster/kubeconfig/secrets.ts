import { SECRET_NAME } from '../../model/trim.js';
import { contentOf, parseKubeconfig } from './load.js';
import type { ClusterEntry, UserEntry } from './types.js';

const isSecretName = (name: unknown) => SECRET_NAME.test(String(name).replace(/=.*/s, ''));

/** Returns the values to mask. Names are left out, because GitHub drops any job output that holds a masked value. */
export function secretsOf(user: UserEntry, clusters: Iterable<ClusterEntry> = []): string[] {
  const { exec } = user;
  const args = Array.isArray(exec?.args) ? exec.args.map(String) : [];
  const key = String(user['client-key-data'] ?? '');
  return [
    user.token,
    user.password,
    // A server might repeat the Authorization header, which holds the password in this form.
    user.password && Buffer.from(`${user.username}:${user.password}`).toString('base64'),
    key,
    ...Buffer.from(key, 'base64')
      .toString('latin1')
      .split(/\r?\n/)
      .filter((line) => /^[\w+/=]{16,}$/.test(line)),
    ...Object.entries(user['auth-provider']?.config ?? {}).map(([name, value]) => isSecretName(name) && value),
    ...(Array.isArray(exec?.env) ? exec.env : []).map((each) => isSecretName(each?.name) && each.value),
    ...args.map((arg, index) =>
      arg.startsWith('-')
        ? isSecretName(arg) && /=(.*)/s.exec(arg)?.[1]
        : /^-[^=]*$/.test(args[index - 1] ?? '') && isSecretName(args[index - 1]) && arg,
    ),
    ...[...clusters]
      .flatMap((each) => [each.server, each['proxy-url']])
      .map((url) => /\/\/[^/:]*:([^/]+)@/.exec(String(url))?.[1]),
  ].filter((each): each is string => typeof each === 'string' && each.length > 3);
}

/** Returns the credentials in a `kubeconfig` input that holds content and not a path. */
export function secretsInInput(input: string): string[] {
  const content = contentOf(input);
  if (!content) return [];
  const encoded = content === input ? [] : input.split(/\s+/).filter((line) => line.length > 15);
  try {
    const { users, clusters } = parseKubeconfig(content, '', '');
    return [...encoded, ...secretsOf({}, clusters.values()), ...[...users.values()].flatMap((user) => secretsOf(user))];
  } catch {
    return [
      ...encoded,
      ...[...content.matchAll(/(?:token|password|key-data|secret)"?\s*:\s*["']?([^\s"']{4,})/g)].map(
        (match) => match[1] as string,
      ),
    ];
  }
}

export function redact(text: string, secrets: readonly string[]): string {
  const known = secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), text);
  return known.replace(
    /\b(eyJ[\w-]{8,}\.[\w.-]+|k8s-aws-v1\.[\w-]+|ya29\.[\w.-]+)|(?<=Bearer |"(?:token|clientKeyData)": ?")[^\s"]+/g,
    '***',
  );
}
