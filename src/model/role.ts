interface RoleRule {
  group: string;
  resources: readonly string[];
  verbs: readonly string[];
}

/** Returns the YAML of a Role, or of a ClusterRole if there is no namespace. */
export function roleText(name: string, namespace: string, rules: readonly RoleRule[]): string {
  return [
    'apiVersion: rbac.authorization.k8s.io/v1',
    `kind: ${namespace ? 'Role' : 'ClusterRole'}`,
    'metadata:',
    `  name: ${name}`,
    ...(namespace ? [`  namespace: "${namespace}"`] : []),
    'rules:',
    ...rules.flatMap(({ group, resources, verbs }) => [
      `  - apiGroups: ["${group}"]`,
      `    resources: [${resources.join(', ')}]`,
      `    verbs: [${verbs.join(', ')}]`,
    ]),
  ].join('\n');
}
