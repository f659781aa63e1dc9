import { type KubeObject, type Pod, timeOf } from '../../model/objects.js';
import { isFinished, PODS } from '../../model/pods.js';
import type { View } from '../../model/snapshot.js';
import { groupBy } from '../../text/words.js';
import type { Times } from '../clock.js';
import type { Criteria, RenderedWorkload } from '../criteria.js';
import type { Journal } from '../journal.js';
import { isSurelyBefore } from '../timing.js';
import { hasVersion, renderedLookup } from '../versions/matchers.js';
import { dropOutranked, Matching } from '../versions/matching.js';
import { keyOfWorkload, type Workload, workloadsIn } from '../workloads.js';
import type { Changes } from './command.js';
import type { Deploy, Member } from './deploy.js';
import { historyAmong } from './earlier-runs.js';
import { fitsNarrowing, hasName, unfoundAmong } from './narrowing.js';
import { findObjects } from './objects.js';
import { deployedAmong } from './ties.js';
import type { Window } from './window.js';
import { windowOf } from './window.js';

/** Why each workload that is left out is. */
type Reasons = Map<Member, string>;

/** Decides which workloads are judged. */
export class DeployFinder {
  private readonly matching: Matching;
  private readonly writtenFor?: (workload: Workload) => RenderedWorkload | undefined;

  constructor(
    private readonly criteria: Criteria,
    private readonly view: View,
    private readonly journal: Journal,
  ) {
    this.matching = new Matching(criteria, view);
    if (criteria.expected.type === 'rendered') this.writtenFor = renderedLookup(criteria.expected);
  }

  find(times: Times): Deploy {
    const { required, narrowing, takesWhatIsAllowed, wrapsCommand } = this.criteria;
    const workloads = workloadsIn(this.view, this.criteria);
    this.matching.findOurs(workloads, this.journal);
    const { command, before, changes } = this.journal;
    const window = windowOf(this.criteria, command, times);
    const all = workloads.map(
      (workload): Member => ({
        ...workload,
        matches: this.matching.expected(workload),
        written: this.writtenFor?.(workload),
        required: required.some((pattern) => workload.object.name.includes(pattern)),
        change: changes?.workloads.get(keyOfWorkload(workload)),

        mayIdle: false,
      }),
    );
    const reasons: Reasons = new Map();
    const narrowedOut = new Set<string>();
    for (const entry of all) {
      if (entry.change || fitsNarrowing(entry, narrowing)) {
        entry.required ||= this.isNamed(entry);
        if (takesWhatIsAllowed && !entry.required && !entry.change && hadFinished(entry, times.startedAt))
          reasons.set(entry, 'it had finished before this run');
        if (wrapsCommand && !entry.required && isOnItsWayOut(entry, changes)) reasons.set(entry, 'it has been deleted');
        continue;
      }
      for (const { component } of entry.matches) narrowedOut.add(component);
      if (!entry.required) reasons.set(entry, 'workloads or helm-release does not name it');
    }

    const candidates = all.filter((entry) => !reasons.has(entry));
    const isJudgedForHealth = this.judgedForHealthAmong(candidates);
    // What runs in one namespace excuses nothing in another.
    for (const neighbours of groupBy(candidates, ({ object }) => object.namespace).values())
      this.leaveOutAmong(neighbours, isJudgedForHealth, reasons, window);

    const entries = all.filter((entry) => !reasons.has(entry));
    const unmet = required.filter((pattern) => !entries.some(({ object }) => object.name.includes(pattern)));
    return {
      members: entries,
      objects: findObjects(this.criteria, this.journal, { window, releases: [] }),
      window,
      stage: changes?.stage ?? (wrapsCommand ? 'applying' : 'unseen'),
      before,
      changes,
      hasArrived: false,
      narrowedOut,
      leftOut: [...reasons].map(([entry, reason]) => ({ ...entry, reason })),
      missingWorkloads: [
        ...unmet.map((text) => ({ type: 'required', text }) as const),
        ...unfoundAmong(
          candidates.filter((each) => fitsNarrowing(each, narrowing)),
          narrowing,
        ),
      ],
    };
  }

  private leaveOutAmong(
    neighbours: readonly Member[],
    isJudgedForHealth: (entry: Member) => boolean,
    reasons: Reasons,
    window: Window,
  ): void {
    const { expected, versionedKinds } = this.criteria;
    const outranked = dropOutranked(neighbours);
    for (const entry of neighbours) {
      if (isJudgedForHealth(entry))
        entry.matches = entry.matches.length ? entry.matches : this.matching.versionFree(entry);
      else if (!versionedKinds.includes(entry.kind)) entry.matches = [];
    }
    const history = expected.type === 'rendered' ? new Set() : historyAmong(neighbours, this.view, window.since);
    const doOthersRun = neighbours.some(({ object }) => hasPods(object));
    for (const entry of neighbours) {
      entry.mayIdle =
        doOthersRun && !entry.required && !entry.written && !entry.matches.some(hasVersion) && !this.wasStopped(entry);
      if (history.has(entry) && !entry.change && !this.isNamed(entry))
        reasons.set(entry, 'it is an earlier run, and something else has taken its place');
      else if (entry.matches.length || entry.required) continue;
      else if (outranked.has(entry))
        reasons.set(
          entry,
          `its image is ${expected.type === 'images' ? 'on another host, and the listed one runs too' : 'outside the anchor, and one inside has that name'}`,
        );
      else if (!this.hasLeftDeploy(entry)) reasons.set(entry, 'it runs nothing that is expected');
    }
  }

  /** It had an expected version during this run, and may have been rolled back to another repository. */
  private hasLeftDeploy({ object }: Workload): boolean {
    const { deploy, previous } = this.journal.workloads.get(object.uid) ?? {};
    return [deploy, previous].some((each) => each?.matches.some(hasVersion));
  }

  /** Tells those that are judged though they may run nothing that is expected. */
  private judgedForHealthAmong(candidates: readonly Member[]): (entry: Member) => boolean {
    const { expected, narrowing, selector, wrapsCommand } = this.criteria;
    if (wrapsCommand && !narrowing && !selector) return deployedAmong(candidates, this.journal);
    return () => wrapsCommand || (expected.type === 'tag' && Boolean(narrowing ?? selector));
  }

  /** It wanted pods during this run, and was failing or is the command's. Scaling it to zero does not make that a PASS. */
  private wasStopped({ object, change }: Member): boolean {
    const { deploy, causes } = this.journal.workloads.get(object.uid) ?? {};
    return Boolean(deploy?.replicas && (change ?? causes?.size));
  }

  private isNamed(workload: Workload): boolean {
    return this.criteria.narrowing?.workloads.some((name) => hasName(workload, name)) ?? false;
  }
}

/** A command's deleted workloads are waited for as such. A Job that its TTL is removing keeps its outcome. */
function isOnItsWayOut({ object, change }: Member, changes: Changes | undefined): boolean {
  return object.deleted !== undefined && changes !== undefined && !change;
}

function hasPods({ status }: KubeObject<object, { replicas?: number; currentNumberScheduled?: number }>): boolean {
  return Boolean(status.replicas || status.currentNumberScheduled);
}

/** A bare pod that was left lying about, such as last week's `kubectl run`. */
function hadFinished({ kind, object }: Workload, time: number): boolean {
  const pod = object as Pod;
  if (kind.resource !== PODS || !isFinished(pod)) return false;
  const lastActivity = Math.max(
    timeOf(pod.created),
    ...pod.status.containers.map(({ terminated }) => timeOf(terminated?.finishedAt)),
  );
  return isSurelyBefore(lastActivity, time);
}
