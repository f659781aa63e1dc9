import type { Issue } from '../judge/issue.js';
import type { Assessment } from '../judge/rollout/assess.js';
import { CODES } from '../model/codes.js';
import { failedInPreviousRun, hasRun, statusOf } from '../model/pods.js';
import type { Finding } from '../types.js';

export function commandsFor(
  { code, pods, container, isPast, object: subject }: Issue,
  { kind, object, state, versions, arrived }: Assessment,
  context: string,
): Finding['commands'] {
  const scope = [
    '-n',
    object.namespace,
    ...(context === 'replay' || context === 'in-cluster' ? [] : ['--context', context]),
  ];
  const kubectl = (...words: string[]) => ['kubectl', ...words, ...scope].map(shellWord).join(' ');
  const [pod] = (isPast ? undefined : pods) ?? [];
  const status = pod && container ? statusOf(pod, container) : undefined;
  const { plural, group } = kind.resource;
  const type = group.includes('.') ? `${plural}.${group}` : kind.name.toLowerCase();
  const inspect =
    pod && hasRun(status) && CODES[code][0] !== 'version'
      ? kubectl('logs', pod.name, '-c', status.name, ...(failedInPreviousRun(status) ? ['--previous'] : []))
      : kubectl(
          'describe',
          subject
            ? `${subject.kind.toLowerCase()}/${subject.name}`
            : pod
              ? `pod/${pod.name}`
              : `${type}/${object.name}`,
        );
  // Before the deploy has arrived, going back would undo the one before it.
  const isOurs = versions.some((each) => !each.match.skipped) && arrived;
  return state.undo && isOurs ? { inspect, rollback: kubectl(...state.undo) } : { inspect };
}

function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
