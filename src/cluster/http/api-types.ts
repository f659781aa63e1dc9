/** Finds the type that kubectl would take a name for, such as `cert`, `deployments.apps` or `Service`. */

import { MIB } from '../../files/read.js';
import { type ApiType, fitsQualifier } from '../../model/resource.js';
import { pick } from '../../model/trim.js';
import { unique } from '../../text/words.js';
import { withTimeLimit } from '../time-limit.js';
import { type Client, pathOf } from './client.js';
import { retrying, statusOf } from './faults.js';
import { parseReply } from './splitting.js';

export type NamedType = ApiType & { shortNames?: string[] };

/** Servers from 1.27 to 1.29 know only `v2beta1`, which has the same shape. */
const AGGREGATED = [
  ...['v2', 'v2beta1'].map((version) => `application/json;g=apidiscovery.k8s.io;v=${version};as=APIGroupDiscoveryList`),
  'application/json',
].join();

interface Groups {
  items?: { metadata?: { name?: string }; versions?: { version: string; resources?: AggregatedResource[] }[] }[];
  versions?: string[];
  groups?: { name: string; preferredVersion: { version: string }; versions?: { version: string }[] }[];
}

interface AggregatedResource {
  resource: string;
  responseKind?: { kind?: string };
  scope?: string;
  subresources?: { subresource: string }[];
  shortNames?: string[];
}

interface ResourceList {
  resources?: { name: string; kind: string; namespaced: boolean; shortNames?: string[] }[];
}

/** `types` are in the server's order of preference. */
export function matchType(typeName: string, types: readonly NamedType[]): ApiType | undefined {
  const [name = '', ...rest] = typeName.split('.');
  const inGroup = types.filter((each) => fitsQualifier(each, rest.join('.')));
  const match =
    inGroup.find((each) => each.plural === name || each.kind.toLowerCase() === name) ??
    inGroup.find((each) => each.shortNames?.includes(name));
  return match && pick<ApiType>(match, ['group', 'version', 'plural', 'kind', 'clusterScoped']);
}

/** With `patience`, a group that has to be asked by itself is left out if it fails, or takes longer than that. */
export async function servedTypes(client: Client, signal: AbortSignal, patience?: number): Promise<NamedType[]> {
  const get = <T>(path: string, accept?: string): Promise<T> =>
    retrying(client, signal, async (patience) =>
      parseReply<T>(String(await client.bytes({ path, accept, patience, signal }, 64 * MIB))),
    );

  async function typesInGroup(group: string, version: string): Promise<NamedType[]> {
    // One broken add-on API must not hide the others.
    const request = { path: pathOf({ group, version }), patience: 10_000, signal };
    const reply = patience
      ? withTimeLimit(patience, signal, (limit) => client.bytes({ ...request, signal: limit }, 64 * MIB))
      : client.bytes(request, 64 * MIB);
    const { resources = [] } = await reply.then(
      (bytes) => parseReply<ResourceList>(String(bytes)),
      (error) => (patience || statusOf(error) === 503 ? ({} as ResourceList) : get<ResourceList>(request.path)),
    );
    return resources
      .filter(({ name }) => !name.includes('/'))
      .map(({ name, kind, namespaced, shortNames }) => ({
        group,
        version,
        plural: name,
        kind,
        clusterScoped: !namespaced,
        hasStatus: resources.some((each) => each.name === `${name}/status`),
        shortNames,
      }));
  }

  async function typesUnder(root: string): Promise<NamedType[]> {
    const { items, versions = [], groups = [] } = await get<Groups>(root, AGGREGATED);
    if (!items) {
      // Older servers, and some gateways, answer group by group. A type may be missing from the preferred version.
      const lists = [
        ...versions.map((version) => typesInGroup('', version)),
        ...groups.flatMap(({ name, preferredVersion, versions: served = [] }) =>
          unique([preferredVersion, ...served].map(({ version }) => version)).map((each) => typesInGroup(name, each)),
        ),
      ];
      return (await Promise.all(lists)).flat();
    }
    return items.flatMap(({ metadata, versions: served = [] }) =>
      served.flatMap(({ version, resources = [] }) =>
        resources.map(({ resource, responseKind, scope, shortNames, subresources }) => ({
          group: metadata?.name ?? '',
          version,
          plural: resource,
          kind: responseKind?.kind ?? '',
          clusterScoped: scope === 'Cluster',
          hasStatus: subresources?.some(({ subresource }) => subresource === 'status'),
          shortNames,
        })),
      ),
    );
  }

  return (await Promise.all(['/api', '/apis'].map(typesUnder))).flat();
}
