import { blocks, type Issue, isNormalStep, isReplacement, keyOfIssue } from '../../judge/issue.js';
import type { WorkloadHistory } from '../../judge/journal.js';
import type { Assessment } from '../../judge/status/assessment.js';
import { CODES } from '../../model/codes.js';

const MOST_CAUSES = 10;
const MOST_PODS = 20;

/** Records what is wrong with a workload, because the next change may remove the pod or the state that shows it. */
export function noteCauses({ causes }: WorkloadHistory, assessment: Assessment): void {
  const { arrival, issues, state } = assessment;
  const template = assessment.template?.hash;
  const present = new Set<string>();
  for (const issue of arrival.mayBeDeploy ? issues.filter(isCause) : []) {
    const key = `${template} ${keyOfIssue(issue)}`;
    const known = causes.get(key);
    const hasRecurred =
      known?.hasRecurred || (known?.state === 'overcome' && known.issue.pods?.[0]?.uid === issue.pods?.[0]?.uid);
    causes.set(key, {
      issue: { ...issue, pods: issue.pods?.slice(0, MOST_PODS) },
      template,
      state: 'present',
      hasRecurred,
    });
    present.add(key);
  }
  for (const [key, cause] of causes) {
    if (cause.state !== 'present' || present.has(key)) continue;
    const [pod] = cause.issue.pods ?? [];
    const stays = cause.template === template && (!pod || state.current.some(({ uid }) => uid === pod.uid));
    cause.state = stays ? 'overcome' : 'left';
  }
  for (const key of [...causes.keys()].slice(0, -MOST_CAUSES)) causes.delete(key);
}

function isCause(issue: Issue): boolean {
  return blocks(issue) && !isNormalStep(issue) && CODES[issue.code].cause !== 'version' && !isReplacement(issue);
}
