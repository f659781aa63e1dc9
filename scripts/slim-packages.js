import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const PACKAGE = 'node_modules/@kubernetes/client-node';

const unused = (...names) =>
  names.map((name) => `export function ${name}() { throw new Error('${name} is not bundled'); }`).join('\n');

const onDemand = (name, provider, file) => `export class ${name} {
  isAuthProvider(user) { return user?.authProvider?.name === '${provider}'; }
  async applyAuthentication(user, options) { return new (await import('${file}')).${name}().applyAuthentication(user, options); }
}`;

/** What KubeConfig imports, and what the bundle gets in its place. `applyToHTTPSOptions` is all that we call. */
const STAND_INS = {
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

/**
 * Puts a copy of @kubernetes/client-node where the bundler finds it first. The whole client is 20 MB, takes a
 * quarter of a second to start, and has an undici that crashes on Node 20.
 */
export function slimKubernetesClient(root, compiled) {
  const copy = join(compiled, PACKAGE);
  cpSync(join(root, PACKAGE), copy, { recursive: true, filter: (path) => !/[\\/](gen|node_modules)$/.test(path) });
  let config = readFileSync(join(copy, 'dist/config.js'), 'utf8');
  for (const [index, [specifier, standIn]] of Object.entries(STAND_INS).entries()) {
    if (!config.includes(`from '${specifier}'`)) throw new Error(`KubeConfig no longer imports ${specifier}.`);
    writeFileSync(join(copy, `dist/stand-in-${index}.js`), standIn);
    config = config.replace(`from '${specifier}'`, `from './stand-in-${index}.js'`);
  }
  writeFileSync(join(copy, 'dist/config.js'), config);
}
