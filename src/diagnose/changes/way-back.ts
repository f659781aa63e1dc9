import { releaseOf } from '../../judge/deploy/narrowing.js';
import { managerOf } from '../../judge/integrations/gitops/tools.js';
import { releaseNamespaceOf } from '../../judge/integrations/helm/releases.js';
import { type Given, isWrittenOverHelm, revisionThatServed } from '../../judge/integrations/helm/way-back.js';
import type { Issue } from '../../judge/issue.js';
import type { Assessment } from '../../judge/status/assessment.js';
import { earlierRevisions } from '../../judge/status/earlier-revisions.js';
import type { RevisionContext, RevisionOf } from '../../judge/status/kinds/kind.js';
import { undoCommand } from '../../judge/status/kinds/replicas.js';
import { statefulSet } from '../../judge/status/kinds/statefulset.js';
import { CODES } from '../../model/codes.js';
import { isReady } from '../../model/pods.js';
import { command } from '../commands.js';

export interface WayBack {
  command?: string;
  words?: string;
}

/** By whoever manages the workload, since any other way would be undone again or confuse its manager. */
export function wayBack(
  workload: Assessment,
  cause: Issue,
  previous: RevisionOf | undefined,
  given: Given,
  context: string,
): WayBack {
  const { kind, object, state, target } = workload;
  if (CODES[cause.code].noWayBack || cause.isOnlySlow || !(previous ?? state.undo)) return {};
  // Flagger and operators put their own template back.
  if (target || object.owner) return {};

  const serving = lastServing(workload, given);
  const byKubectl = () => undo(workload, serving ?? previous, context);
  const manager = managerOf(kind.resource.kind, object, given.lookups);
  if (manager) {
    const isLeftAlone = manager.object?.spec.healsItself === false;
    return {
      words: `Revert the commit in Git. ${manager.tool.fateOfRollback(manager)}`,
      ...(isLeftAlone && byKubectl()),
    };
  }
  const release = releaseOf(workload);
  if (!release || isWrittenOverHelm(workload, serving ?? previous, given)) return byKubectl();

  const helm = (...words: string[]) => command('helm', words, releaseNamespaceOf(workload), context);
  const number = serving && revisionThatServed(workload, serving, given);
  if (number) return { command: thenUnblock(helm('rollback', release, String(number)), workload, context) };
  // With no number, Helm takes the revision before, though that may have failed.
  const rollback = thenUnblock(helm('rollback', release, 'REVISION'), workload, context);
  return {
    words: `Pick the last revision that worked from \`${helm('history', release)}\`, then run \`${rollback}\`.`,
  };
}

function undo(workload: Assessment, revision: RevisionOf | undefined, context: string): WayBack {
  const { kind, object, state } = workload;
  // A StatefulSet's status forgets the revision before once the rollout is over.
  const words = state.undo ?? (kind === statefulSet ? undoCommand('statefulset', object) : undefined);
  if (!words) return {};
  const flags = revision?.template && revision.number ? [`--to-revision=${revision.number}`] : [];
  return {
    command: thenUnblock(command('kubectl', [...words, ...flags], object.namespace, context), workload, context),
  };
}

/**
 * The latest earlier revision whose pods are Ready, or were before the command. After two failed deploys, that is not
 * the one just before.
 */
function lastServing(workload: Assessment, given: RevisionContext): RevisionOf | undefined {
  const { state, change } = workload;
  const names = [...state.old, ...state.oldTerminating, ...(change?.before?.allPods ?? [])]
    .filter(isReady)
    .flatMap((pod) => pod.labels?.['controller-revision-hash'] ?? pod.owner?.name ?? []);
  return earlierRevisions(workload, given).find(({ title }) => names.some((name) => title.endsWith(name)));
}

/** An ordered StatefulSet does not replace a pod that is not Ready, even with an older template. */
function thenUnblock(rollback: string, { kind, object, state }: Assessment, context: string): string {
  const isOrdered =
    kind === statefulSet && (object.spec as { podManagementPolicy?: string }).podManagementPolicy !== 'Parallel';
  const stuck = isOrdered ? state.current.filter((pod) => !isReady(pod)).map((pod) => pod.name) : [];
  return stuck.length
    ? `${rollback} && ${command('kubectl', ['delete', 'pod', ...stuck], object.namespace, context)}`
    : rollback;
}
