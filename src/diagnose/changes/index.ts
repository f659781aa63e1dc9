/** What a deploy changed, and the way back. */

import type { Times } from '../../judge/clock.js';
import { releaseOf } from '../../judge/deploy/narrowing.js';
import type { Given } from '../../judge/integrations/helm/way-back.js';
import type { Issue } from '../../judge/issue.js';
import type { Assessment } from '../../judge/status/assessment.js';
import { earlierRevisions } from '../../judge/status/earlier-revisions.js';
import type { RevisionOf } from '../../judge/status/kinds/kind.js';
import { LONGEST_DEPLOY } from '../../judge/timing.js';
import { keyOfWorkload, titleOf } from '../../judge/workloads.js';
import type { Code } from '../../model/codes.js';
import { newestFirst, type Template, timeOf } from '../../model/objects.js';
import { isReady } from '../../model/pods.js';
import { sameButForRestart } from '../../model/template/compare.js';
import { duration, some } from '../../text/words.js';
import type { Finding, TemplateChange } from '../../types.js';
import type { Diagnosis } from '../findings.js';
import { changesBetween, describeChanges } from './list.js';
import { settingsChangesOf } from './settings.js';
import { wayBack } from './way-back.js';

const MOST_CHANGES = 30;

type Hindsight = Pick<Finding, 'change_summary' | 'changes' | 'way_back'> & { rollback?: string };

/** For each failing workload. `context` is the kubeconfig's. */
export function hindsightOn(
  diagnoses: readonly Diagnosis[],
  given: Given,
  times: Times,
  context: string,
): Map<Assessment, Hindsight> {
  // The last change of an unrelated workload was not this deploy's.
  const roots = diagnoses.filter(({ isRoot, assessment }) => isRoot && assessment?.basis !== 'none');
  return new Map(
    roots.flatMap(({ issue, assessment }) =>
      assessment ? [[assessment, hindsightOf(assessment, issue, given, times, context)]] : [],
    ),
  );
}

export function addHindsight(diagnoses: readonly Diagnosis[], hindsight: ReadonlyMap<Assessment, Hindsight>): void {
  for (const { finding, assessment, isRoot } of diagnoses) {
    const { rollback, ...rest } = (assessment && hindsight.get(assessment)) ?? {};
    if (isRoot) Object.assign(finding, rest);
    if (rollback && finding.commands) finding.commands.rollback = rollback;
  }
}

function hindsightOf(workload: Assessment, issue: Issue, given: Given, times: Times, context: string): Hindsight {
  const { kind, object, template, matches, arrival, issues } = workload;
  const { changes: settings, overwritten } = settingsChangesOf(workload, given);
  if (issue.undone)
    return changeOf('The undone deploy', template, issue.undone.template, settings, issue.undone.cause ?? issue.code);
  // Before the deploy has arrived, what changed last is someone else's deploy.
  const isOurs =
    arrival.mayBeDeploy &&
    matches.some((each) => !each.skipped) &&
    !issues.some(({ code }) => code === 'template-differs' || code === 'rolled-back');
  if (!isOurs) return {};
  const ofSettings = changeOf('This deploy', undefined, template, settings, issue.code);
  const wasHealthy = given.journal.before?.workloads.get(keyOfWorkload(workload))?.wasHealthy;
  // An earlier template is no way back where this one worked until the settings changed.
  if (!kind.revisions || (settings.length && wasHealthy && workload.change?.how !== 'template')) return ofSettings;

  const previous = revisionBefore(workload, given);
  const rolledOutAt = rolledOutSince(workload);
  if (rolledOutAt && rolledOutAt < times.startedAt - LONGEST_DEPLOY) {
    const age = duration((times.startedAt - rolledOutAt) / 1000).replace(/\d+s$/, '');
    return {
      change_summary: `This deploy did not change it: its pod template has been the same for at least ${age}.`,
      ...ofSettings,
    };
  }
  const [only, other] = kind.revisions(object, given) ?? [];
  // Flagger's primary stays at its first revision however often a later deploy is refused.
  if (only?.isCurrent && !other && only.number <= 1)
    return { ...(!workload.target && { change_summary: onlyRevisionOf(workload) }), ...ofSettings };
  const { command: rollback, words } = wayBack(workload, issue, previous, given, context);
  const change = changeOf('This deploy', previous?.template, template, settings, issue.code);
  if (overwritten.length && rollback?.startsWith('kubectl'))
    change.change_summary += ` Undoing the rollout does not restore ConfigMap ${some(overwritten)}.`;
  return {
    ...change,
    ...(words && { way_back: words }),
    rollback,
  };
}

/** Helm counts the revisions of a release, and may be at its tenth while the workload is at its first. */
function onlyRevisionOf(workload: Assessment): string {
  const release = releaseOf(workload);
  return release
    ? `${titleOf(workload)} has never had another pod template: Helm release ${release} added it, and has not changed its pods since.`
    : `This is the first revision of ${titleOf(workload)}, so there is none to go back to.`;
}

/** Undoing a restart helps only while its old pods serve. Otherwise the change before it is the one to undo. */
function revisionBefore(workload: Assessment, given: Given): RevisionOf | undefined {
  const earlier = earlierRevisions(workload, given);
  const isServed = workload.state.old.some(isReady);
  return earlier.find(({ template }) => isServed || !sameButForRestart(template, workload.template)) ?? earlier[0];
}

/** When its oldest pod was created, where no pod of another revision is left. */
function rolledOutSince({ state: { current, old, oldTerminating } }: Assessment): number | undefined {
  return old.length || oldTerminating.length ? undefined : timeOf(current.toSorted(newestFirst).at(-1)?.created);
}

function changeOf(
  subject: string,
  before: Template | undefined,
  after: Template | undefined,
  settings: readonly TemplateChange[],
  cause: Code,
): Hindsight {
  const [was, is] = before?.fields && after?.fields ? [before.fields, after.fields] : [{}, {}];
  const changes = changesBetween(was, is, settings, cause);
  if (!changes.length) return {};
  return {
    change_summary: `${subject} ${describeChanges(changes, after?.containers.length === 1)}.`,
    changes: changes.slice(0, MOST_CHANGES),
  };
}
