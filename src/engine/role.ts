import type { ApiType } from '../model/resource.js';
import { unique } from '../text/words.js';

/** YAML for a Role that can follow some types, or a ClusterRole where there is no namespace. */
export function roleFor(types: readonly ApiType[], namespace: string): string {
  const rules = unique(types.map((each) => each.group)).flatMap((group) => [
    `  - apiGroups: ["${group}"]`,
    `    resources: [${unique(types.filter((each) => each.group === group).map((each) => each.plural)).join(', ')}]`,
    '    verbs: [get, list, watch]',
  ]);
  return [
    'apiVersion: rbac.authorization.k8s.io/v1',
    `kind: ${namespace ? 'Role' : 'ClusterRole'}`,
    'metadata:',
    '  name: kube-rollcall',
    ...(namespace ? [`  namespace: "${namespace}"`] : []),
    'rules:',
    ...rules,
  ].join('\n');
}
