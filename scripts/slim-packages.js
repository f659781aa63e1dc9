// Replaces what two bundled packages import, and we never use, with stand-ins. Both packages' versions are pinned.

import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const unused = (...names) =>
  names.map((name) => `export function ${name}() { throw new Error('${name} is not bundled'); }`).join('\n');

const onDemand = (name, provider, file) => `export class ${name} {
  isAuthProvider(user) { return user?.authProvider?.name === '${provider}'; }
  async applyAuthentication(user, options) { return new (await import('${file}')).${name}().applyAuthentication(user, options); }
}`;

/**
 * The whole Kubernetes client is 20 MB, takes a quarter of a second to start, and has an undici that crashes on Node 20.
 * KubeConfig's `applyToHTTPSOptions` is all that we call.
 */
const FOR_KUBE_CONFIG = {
  './gen/index.js': unused('createConfiguration', 'ServerConfiguration'),
  './middleware.js': unused('setHeaderMiddleware'),
  undici: unused('Agent', 'ProxyAgent'),
  hpagent: unused('HttpProxyAgent', 'HttpsProxyAgent'),
  socks: unused('SocksClient'),
  'socks-proxy-agent': unused('SocksProxyAgent'),
  './azure_auth.js': onDemand('AzureAuth', 'azure', './azure_auth.js'),
  './gcp_auth.js': onDemand('GoogleCloudPlatformAuth', 'gcp', './gcp_auth.js'),
  // Its refresh does not work. src/cluster/credentials/oidc.ts stands in.
  './oidc_auth.js': 'export class OpenIDConnectAuth { isAuthProvider() { return false; } }',
};

/** The OIDC client of the Actions toolkit would load all of undici at every start. */
const FOR_ACTIONS_CORE = { './oidc-utils.js': unused('OidcClient') };

export function slimPackages(root, compiled) {
  slim(root, compiled, '@kubernetes/client-node', 'dist/config.js', FOR_KUBE_CONFIG);
  slim(root, compiled, '@actions/core', 'lib/core.js', FOR_ACTIONS_CORE);
}

/** Puts a copy of a package where the bundler finds it first. In the copy, `file` imports the stand-ins. */
function slim(root, compiled, name, file, standIns) {
  const [original, copy] = [root, compiled].map((folder) => join(folder, 'node_modules', name));
  cpSync(original, copy, { recursive: true, filter: (path) => !/[\\/](gen|node_modules)$/.test(path) });
  let code = readFileSync(join(copy, file), 'utf8');
  for (const [index, [specifier, standIn]] of Object.entries(standIns).entries()) {
    if (!code.includes(`from '${specifier}'`)) throw new Error(`${name}/${file} no longer imports ${specifier}.`);
    writeFileSync(join(copy, dirname(file), `stand-in-${index}.js`), standIn);
    code = code.replace(`from '${specifier}'`, `from './stand-in-${index}.js'`);
  }
  writeFileSync(join(copy, file), code);
}
