/** Slips in a workflow that make the deploy look absent. The first look shows them, so nobody need wait for the timeout. */

import type { Criteria } from '../../judge/criteria.js';
import { isReplacement } from '../../judge/issue.js';
import { isAnyMissing, issuesIn, type Judgement } from '../../judge/judge.js';
import { traitsOf } from '../../model/codes.js';
import { timeOf } from '../../model/objects.js';
import { PODS } from '../../model/pods.js';
import { ALL_NAMESPACES } from '../../model/resource.js';
import type { View } from '../../model/snapshot.js';
import { duration } from '../../text/words.js';
import type { Finding } from '../../types.js';

/** None under `run`, whose command is yet to make what is missing. */
export function likelyMistakes(judgement: Judgement, criteria: Criteria, view: View): string[] {
  if (judgement.deploy.hasArrived || judgement.deploy.stage !== 'unseen') return [];
  // Where all that is expected is there, an unset namespace was most likely meant.
  const isPlaceInDoubt = isAnyMissing(judgement) || criteria.isNamespaceGiven;
  return [isPlaceInDoubt && namespaceMistake(criteria), orderMistake(judgement, criteria, view)].flatMap(
    (each) => each || [],
  );
}

/** Puts a slip in the namespace first in the next step of what is missing. */
export function withNamespaceAdvice(findings: Finding[], criteria: Criteria): Finding[] {
  const mistake = namespaceMistake(criteria);
  const isExplained = (each: Finding) =>
    traitsOf(each).missing && (!criteria.isNamespaceGiven || (each.object?.namespace ?? 'default') === 'default');
  return findings.map((each) =>
    mistake && isExplained(each) ? { ...each, next_step: `${mistake} ${each.next_step}` } : each,
  );
}

/** Why the run may look in another namespace than the deploy went to. */
function namespaceMistake({ expected, namespaces, ownNamespace, isNamespaceGiven }: Criteria): string | undefined {
  if (!isNamespaceGiven)
    return namespaces.join() === ownNamespace
      ? `The input namespace is not set, so this run looks in ${ownNamespace}. If the deploy goes elsewhere, set it.`
      : undefined;
  if (expected.type !== 'rendered' || namespaces.includes(ALL_NAMESPACES) || ownNamespace === 'default')
    return undefined;
  return expected.workloads.some(({ namespace }) => namespace === 'default')
    ? `The rendered files name the namespace default, as files rendered without -n do. A namespace in a file wins over the input namespace. If they are for ${ownNamespace}, render them with -n ${ownNamespace}.`
    : undefined;
}

function orderMistake(judgement: Judgement, { jobAge }: Criteria, view: View): string | undefined {
  if (jobAge === undefined || issuesIn(judgement).some(({ issue }) => issue.awaits || isReplacement(issue)))
    return undefined;
  const objects = [
    ...judgement.assessments.flatMap(({ object, state }) => [object, state.revision ?? object, ...state.current]),
    // What is missing may have been deployed under another name.
    ...(isAnyMissing(judgement) ? view.all(PODS) : []),
  ];
  const jobStart = judgement.deploy.window.jobBeganAt;
  if (objects.some(({ created }) => timeOf(created) >= jobStart)) return undefined;
  return `Nothing here has changed since this job began, ${duration(jobAge / 1000)} ago. If a later step deploys, move this step after it, or give the deploy command as run.`;
}
