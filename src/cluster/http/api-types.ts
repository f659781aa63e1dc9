/** From a name such as `cert`, `deployments.apps` or `Service` to the type that kubectl would take it for. */

import { MIB } from '../../files/read.js';
import type { ApiType } from '../../model/resource.js';
import { type Client, pathOf } from './client.js';
import { retrying, statusOf } from './faults.js';
import { parseReply } from './splitting.js';

export type NamedType = ApiType & { shortNames?: string[] };

const AGGREGATED = 'application/json;g=apidiscovery.k8s.io;v=v2;as=APIGroupDiscoveryList,application/json';

interface Groups {
  items?: { metadata?: { name?: string }; versions?: { version: string; resources?: AggregatedResource[] }[] }[];
  versions?: string[];
  groups?: { name: string; preferredVersion: { version: string } }[];
}

interface AggregatedResource {
  resource: string;
  responseKind?: { kind?: string };
  scope?: string;
  shortNames?: string[];
}

interface ResourceList {
  resources?: { name: string; kind: string; namespaced: boolean; shortNames?: string[] }[];
}

/** `types` are in the server's order of preference. */
export function matchType(typeName: string, types: readonly NamedType[]): ApiType | undefined {
  const [name = '', ...rest] = typeName.split('.');
  const qualifier = rest.join('.');
  const inGroup = types.filter(
    ({ group, version }) =>
      !qualifier || `${group}.`.startsWith(`${qualifier}.`) || [`${version}.${group}`, version].includes(qualifier),
  );
  const match =
    inGroup.find((each) => each.plural === name || each.kind.toLowerCase() === name) ??
    inGroup.find((each) => each.shortNames?.includes(name));
  return (
    match && {
      group: match.group,
      version: match.version,
      plural: match.plural,
      kind: match.kind,
      clusterScoped: match.clusterScoped,
    }
  );
}

export async function servedTypes(client: Client, signal: AbortSignal): Promise<NamedType[]> {
  const get = <T>(path: string, accept?: string): Promise<T> =>
    retrying(client, signal, async (patience) =>
      parseReply<T>(String(await client.bytes({ path, accept, patience, signal }, 64 * MIB))),
    );

  async function typesInGroup(group: string, version: string): Promise<NamedType[]> {
    // One broken add-on API must not hide the others.
    const request = { path: pathOf({ group, version }), patience: 10_000, signal };
    const { resources = [] } = await client.bytes(request, 64 * MIB).then(
      (bytes) => parseReply<ResourceList>(String(bytes)),
      (error) => (statusOf(error) === 503 ? ({} as ResourceList) : get<ResourceList>(request.path)),
    );
    return resources
      .filter(({ name }) => !name.includes('/'))
      .map(({ name, kind, namespaced, shortNames }) => ({
        group,
        version,
        plural: name,
        kind,
        clusterScoped: !namespaced,
        shortNames,
      }));
  }

  async function typesUnder(root: string): Promise<NamedType[]> {
    const { items, versions = [], groups = [] } = await get<Groups>(root, AGGREGATED);
    if (!items) {
      // Servers before 1.30 answer group by group.
      const lists = [
        ...versions.map((version) => typesInGroup('', version)),
        ...groups.map((each) => typesInGroup(each.name, each.preferredVersion.version)),
      ];
      return (await Promise.all(lists)).flat();
    }
    return items.flatMap(({ metadata, versions: served = [] }) =>
      served.flatMap(({ version, resources = [] }) =>
        resources.map(({ resource, responseKind, scope, shortNames }) => ({
          group: metadata?.name ?? '',
          version,
          plural: resource,
          kind: responseKind?.kind ?? '',
          clusterScoped: scope === 'Cluster',
          shortNames,
        })),
      ),
    );
  }

  return (await Promise.all(['/api', '/apis'].map(typesUnder))).flat();
}
