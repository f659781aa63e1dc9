import { CODES } from '../../../model/codes.js';
import { groupBy, unique } from '../../../text/words.js';
import type { ObjectRef } from '../../../types.js';
import type { CheckFor } from '../../checks/check.js';
import { blocks, type Issue } from '../../issue.js';
import type { Lookups } from '../../lookups.js';
import type { Assessment } from '../../status/assessment.js';
import { deployedObject } from '../../workloads.js';
import { describeCommits, type Manager, WHILE_APPLYING, whereItStands } from './syncer.js';
import { managerOf } from './tools.js';

const MOST_WORKLOADS = 50;

/** If a version does not arrive, the Flux or Argo CD object that should deliver it often says why. */
export const deliveryCheck: CheckFor = () => ({
  runs: 'at-verdict',
  issues({ assessments, lookups, verdict, issues: known }) {
    const waiting = verdict === 'PASS' ? [] : assessments.filter(hasNotArrived).slice(0, MOST_WORKLOADS);
    const managed = waiting.flatMap((workload) => {
      const manager = managerOf(workload.kind.resource.kind, deployedObject(workload), lookups);
      return manager ? [{ workload, manager }] : [];
    });
    const titleOf = (ref: ObjectRef | undefined) => `${ref?.kind}/${ref?.namespace}/${ref?.name}`;
    const told = new Set(known.map(({ object }) => titleOf(object)));
    return [...groupBy(managed, ({ manager }) => titleOf(manager.ref))].flatMap(([title, group]) => {
      if (told.has(title)) return [];
      const components = unique(group.flatMap(({ workload }) => workload.matches.map((each) => each.component)));
      return [{ ...explain(group[0].manager, lookups), components }];
    });
  },
});

function hasNotArrived({ issues }: Assessment): boolean {
  const blocking = issues.filter(blocks).map(({ code }) => code);
  // Under Flagger, a version that has reached the target has been delivered.
  return blocking.some((code) => CODES[code].undelivered) && !blocking.some((code) => code.startsWith('canary-'));
}

function explain({ tool, ref, object }: Manager, lookups: Lookups): Issue {
  if (!object) {
    const elsewhere = tool.name === 'Argo CD' ? ' It may be in another cluster.' : '';
    const message = `It should deliver the missing change, but it could not be read.${elsewhere}`;
    return { code: 'sync-unknown', severity: 'info', object: ref, message };
  }
  // A HelmRelease is usually applied by a Kustomization, which may be the one that is stuck.
  const above = managerOf(ref.kind, object, lookups);
  const obstacle =
    tool.obstacleOf(ref, object, lookups) ?? (above?.object && above.tool.obstacleOf(above.ref, above.object, lookups));
  if (obstacle) return obstacle;
  const attempted = tool.attemptedBy(object, lookups);
  const busy = attempted.length ? `, and is applying ${describeCommits(attempted)}` : ', and reports no fault';
  return {
    code: 'sync-behind',
    object: ref,
    message: `${tool.name} has it${whereItStands(object)}${busy}.`,
    nextStep: attempted.length ? WHILE_APPLYING : undefined,
  };
}
