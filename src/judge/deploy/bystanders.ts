import { CODES } from '../../model/codes.js';
import type { CheckFor, CheckIssue } from '../checks/check.js';
import { blocks, isNormalStep } from '../issue.js';
import { assess } from '../status/assess.js';
import { versionFreeMatches } from '../versions/matchers.js';
import { keyOfWorkload, RUNS, refOf, workloadsIn } from '../workloads.js';
import { glanceAt, looksHealthy } from './changes.js';

/** A workload that the command left alone, that was healthy before and is failing now. */
export const othersBrokenCheck: CheckFor = (criteria) => {
  if (!criteria.wrapsCommand) return undefined;
  return {
    runs: 'if-strict',
    issues(context) {
      const { view, journal, deploy, assessments, isSettled, verdict } = context;
      if (!isSettled && !verdict) return [];
      const judged = new Set(assessments.map(({ object }) => object.uid));
      return workloadsIn(view, criteria).flatMap((workload): CheckIssue[] => {
        const before = deploy.before?.workloads.get(keyOfWorkload(workload));
        // One with another template is part of someone else's deploy.
        const isLeftAlone = before?.isInScope && before.template?.hash === workload.template?.hash;
        if (!isLeftAlone || !before.wasHealthy || judged.has(workload.object.uid) || RUNS.includes(workload.kind.name))
          return [];
        if (looksHealthy(glanceAt(workload, view, journal))) return [];
        const entry = { ...workload, matches: versionFreeMatches(workload, workload.object.name), required: false };
        const { issues } = assess(entry, context);
        // Pods that an autoscaler has just added are often not Ready, or have no node yet.
        const cause = issues.find(
          (each) =>
            blocks(each) &&
            !isNormalStep(each) &&
            (!CODES[each.code].scaling || each.pods?.some(({ uid }) => before.pods.some((pod) => pod.uid === uid))),
        );
        if (!cause) return [];
        const { pods, container } = cause;
        const message = `It was healthy before the deploy command, which did not change it. ${cause.message}`;
        return [
          {
            code: 'others-broken',
            severity: 'warning',
            ends: 'grace',
            object: refOf(workload),
            pods,
            container,
            message,
          },
        ];
      });
    },
  };
};
