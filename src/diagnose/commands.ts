import { RELEASE } from '../judge/integrations/helm/resources.js';
import type { Issue } from '../judge/issue.js';
import type { Assessment } from '../judge/status/assessment.js';
import { CODES } from '../model/codes.js';
import { failedInPreviousRun, hasRun, statusOf } from '../model/pods.js';

/** Each program's flags for the namespace and for the kubeconfig's context. */
const FLAGS = {
  kubectl: ['-n', '--context'],
  oc: ['-n', '--context'],
  virtctl: ['-n', '--context'],
  flux: ['-n', '--context'],
  helm: ['-n', '--kube-context'],
  argocd: ['--app-namespace', '--kube-context'],
} as const;

/** A command line that can be pasted as it stands. */
export function command(
  program: keyof typeof FLAGS,
  words: readonly string[],
  namespace: string,
  context: string,
): string {
  const [namespaceFlag, contextFlag] = FLAGS[program];
  const scope = [
    ...(namespace ? [namespaceFlag, namespace] : []),
    ...(context === 'replay' || context === 'in-cluster' ? [] : [contextFlag, context]),
  ];
  return [program, ...words, ...scope].map(shellWord).join(' ');
}

/** A next step whose last sentence leads to a command. */
export function endingIn(step: string, commandLine: string): string {
  return `${step.replace(/\.$/, '')}: \`${commandLine}\`.`;
}

export function inspectCommand(
  { code, pods, container, isPast, object: subject, typeName }: Issue,
  workload: Assessment | undefined,
  context: string,
): string | undefined {
  const [pod] = (isPast ? undefined : pods) ?? [];
  const status = pod && container ? statusOf(pod, container) : undefined;
  const kubectl = (namespace: string, ...words: string[]) => command('kubectl', words, namespace, context);
  if (pod && hasRun(status) && CODES[code].cause !== 'version')
    return kubectl(
      pod.namespace,
      'logs',
      pod.name,
      '-c',
      status.name,
      ...(failedInPreviousRun(status) ? ['--previous'] : []),
    );
  if (pod) return kubectl(pod.namespace, 'describe', `pod/${pod.name}`);
  if (subject?.kind === RELEASE) return undefined;
  if (subject && isPast)
    return kubectl(subject.namespace, 'get', 'events', `--field-selector=involvedObject.name=${subject.name}`);
  if (subject)
    return kubectl(subject.namespace, 'describe', `${typeName ?? subject.kind.toLowerCase()}/${subject.name}`);
  if (!workload) return undefined;
  const { kind, object } = workload;
  const { plural, group } = kind.resource;
  return kubectl(
    object.namespace,
    'describe',
    `${group.includes('.') ? `${plural}.${group}` : kind.name.toLowerCase()}/${object.name}`,
  );
}

function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
