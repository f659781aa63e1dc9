import type { KubeObject } from '../../model/objects.js';
import { PODS } from '../../model/pods.js';
import type { View } from '../../model/snapshot.js';
import { groupBy } from '../../text/words.js';
import type { Times } from '../clock.js';
import type { Criteria, RenderedWorkload } from '../criteria.js';
import type { Journal } from '../journal.js';
import { Lookups } from '../lookups.js';
import { KINDS } from '../status/kinds/index.js';
import { job } from '../status/kinds/job.js';
import type { Kind } from '../status/kinds/kind.js';
import { barePod } from '../status/kinds/pod.js';
import { hasVersion, renderedLookup } from '../versions/matchers.js';
import { dropOutranked, Matching } from '../versions/matching.js';
import { keyOfWorkload, type Workload, workloadsIn } from '../workloads.js';
import { isBystander, withOwnChanges } from './bystanders.js';
import type { Deploy, Member, Tie } from './deploy.js';
import { hadFinished, isOvertakenHook, obsoleteRunsAmong } from './earlier-runs.js';
import { fitsNarrowing, hasName, unfoundAmong } from './narrowing.js';
import type { DeployObjects } from './objects.js';
import { findObjects, ownerReason, releasesIn } from './objects.js';
import { type Evidence, tiesAmong } from './ties.js';
import type { Window } from './window.js';
import { windowOf } from './window.js';

/** Why each workload that is left out is. */
type Reasons = Map<Member, string>;

type TieOf = (workload: Workload) => Tie | undefined;

const NAMED: Tie = { reason: 'an input names it or its version', basis: 'input' };

/**
 * Decides which workloads are judged. It starts from all in scope, and leaves out each for which it finds a reason.
 *
 * A workload stays if it is required, or has `matches`: containers to judge. It gets those from an input that gives its
 * version, such as `manifest`, or from a tie to the command (see ties.ts). If no input gives a version, every workload
 * that `workloads` or `helm-release` names has them too.
 */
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
    const { criteria, view, journal } = this;
    const { required, narrowing, wrapsCommand } = criteria;
    const workloads = workloadsIn(view, criteria);
    this.matching.findOurs(workloads, journal);

    const lookups = new Lookups(journal);
    const window = windowOf(criteria, journal.command, times);
    const { receipts, seenAt } = journal.command ?? {};
    // Until the cluster has been read after the command, nothing shows which releases went elsewhere.
    const releases =
      seenAt === undefined
        ? receipts?.releases.filter(({ isConfirmed }) => isConfirmed)
        : journal.changes?.applied.releases;
    const objects = findObjects(criteria, journal, { window, receipts, releases: releases ?? [] });
    const all = [...workloads.map((workload) => this.asMember(workload)), ...this.operatorPods(objects)];
    const allEvidence = journal.before &&
      journal.changes && { before: journal.before, changes: journal.changes, objects, window, receipts };
    const bystanders = allEvidence ? this.bystandersAmong(all, allEvidence, lookups) : new Set<string>();
    const evidence = allEvidence && withOwnChanges(allEvidence, bystanders);
    const { before, changes } = evidence ?? journal;

    const byOwner: TieOf = (workload) => {
      const reason = ownerReason(workload, objects, window);
      return reason ? { reason, basis: 'owner' } : undefined;
    };
    const reasons: Reasons = new Map();
    for (const entry of all) if (bystanders.has(keyOfWorkload(entry))) reasons.set(entry, 'someone else changed it');
    const ours = all.filter((entry) => !reasons.has(entry));
    const narrowedOut = this.leaveOutOfScope(ours, byOwner, reasons, times);

    const candidates = all.filter((entry) => !reasons.has(entry));
    const tieOf = evidence ? tiesAmong(candidates, evidence) : byOwner;
    for (const entry of this.inUnusedNamespaces(candidates, tieOf, evidence))
      reasons.set(entry, 'the command does not deploy to its namespace');
    // What runs in one namespace excuses nothing in another.
    const remaining = candidates.filter((entry) => !reasons.has(entry));
    for (const neighbours of groupBy(remaining, ({ object }) => object.namespace).values()) {
      this.leaveOutAmong(neighbours, tieOf, reasons, window);
      const members = neighbours.filter((entry) => !reasons.has(entry));
      for (const entry of members)
        if (isOvertakenHook(entry, members, { view, journal, criteria, times, lookups }))
          reasons.set(entry, 'it is a hook that failed earlier, and a later revision of its release is deployed');
    }

    const entries = all.filter((entry) => !reasons.has(entry));
    const unmet = required.filter((pattern) => !entries.some(({ object }) => object.name.includes(pattern)));
    return {
      members: entries,
      objects,
      bystanders,
      receipts,
      reads: lookups.reads,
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
          releasesIn(objects),
        ),
      ],
    };
  }

  private asMember(workload: Workload): Member {
    return {
      ...workload,
      ...NAMED,
      matches: this.matching.expected(workload),
      written: this.writtenFor?.(workload),
      required: this.criteria.required.some((pattern) => workload.object.name.includes(pattern)),
      change: this.journal.changes?.workloads.get(keyOfWorkload(workload)),
      mayIdle: false,
    };
  }

  /**
   * Some operators, such as CloudNativePG, own their pods with no workload in between. Only their health is judged. A pod
   * that runs once is left to its owner, which may try again.
   */
  private operatorPods({ owners }: DeployObjects): Member[] {
    if (!owners.size) return [];
    return this.view
      .all(PODS)
      .filter((pod) => pod.template && owners.has(pod.owner?.uid ?? '') && !pod.spec.runsOnce && !pod.deleted)
      .map((object) => ({
        ...NAMED,
        kind: barePod as Kind,
        object,
        template: object.template,
        matches: [],
        required: false,
      }));
  }

  /** Leaves out the workloads that the inputs exclude, and those that have finished or been deleted. Returns the excluded components. */
  private leaveOutOfScope(all: readonly Member[], byOwner: TieOf, reasons: Reasons, times: Times): Set<string> {
    const { narrowing, takesWhatIsAllowed } = this.criteria;
    const { changes } = this.journal;
    const narrowedOut = new Set<string>();
    for (const entry of all) {
      if (!entry.change && !fitsNarrowing(entry, narrowing) && !byOwner(entry)) {
        for (const { component } of entry.matches) narrowedOut.add(component);
        if (!entry.required) reasons.set(entry, 'workloads or helm-release does not name it');
        continue;
      }
      entry.required ||= this.isInWorkloadsInput(entry);
      if (entry.required || entry.change) continue;
      const isApplied = changes?.applied.workloads.has(keyOfWorkload(entry));
      // Such as the pod of last week's `kubectl run`.
      if (takesWhatIsAllowed && !isApplied && entry.kind.resource === PODS && hadFinished(entry, times.startedAt))
        reasons.set(entry, 'it had finished before this run');
      // A check of its own waits until a workload that the command deleted is gone.
      if (changes && entry.object.deleted) reasons.set(entry, 'it has been deleted');
    }
    return narrowedOut;
  }

  /** Whether an input asks for it, whatever the command does. */
  private isSelectedByInput(entry: Member): boolean {
    const { versionedKinds, narrowing, selector } = this.criteria;
    return (
      entry.required ||
      (entry.matches.length > 0 && versionedKinds.includes(entry.kind)) ||
      (Boolean(narrowing ?? selector) && fitsNarrowing(entry, narrowing))
    );
  }

  private bystandersAmong(all: readonly Member[], evidence: Evidence, lookups: Lookups): Set<string> {
    const { workloads, gone, applied } = evidence.changes;
    if (!applied.isAllKnown) return new Set();
    const context = { view: this.view, journal: this.journal, lookups };
    const present = new Map(all.map((entry) => [keyOfWorkload(entry), entry]));
    const theirs = [...gone, ...workloads].filter(([key, change]) => {
      const { ref, object, template } = change;
      const kind = KINDS.find(({ name }) => name === ref.kind) as Kind;
      const entry = present.get(key) ?? this.asMember({ kind, object, template });
      return !this.isSelectedByInput(entry) && isBystander(entry, change, evidence, context);
    });
    return new Set(theirs.map(([key]) => key));
  }

  /**
   * Without the input `namespace`, some namespaces are watched only in case the command deploys there. If it does not,
   * their workloads are left out, apart from those that the inputs ask for and that run nowhere else.
   */
  private inUnusedNamespaces(candidates: readonly Member[], tieOf: TieOf, evidence: Evidence | undefined): Member[] {
    const { inferredNamespaces = [] } = this.criteria;
    const { receipts, changes } = evidence ?? {};
    if (inferredNamespaces.length < 2 || !receipts) return [];
    const hasAppliedWatchedWorkload = changes?.applied.workloads.size || changes?.applied.hasReleaseWorkloads;
    const mayUseContext = receipts.usesContextNamespace || (!receipts.isComplete && !hasAppliedWatchedWorkload);
    const used = new Set([
      ...receipts.targetNamespaces,
      mayUseContext && receipts.contextNamespace,
      ...candidates.filter((each) => (tieOf(each)?.basis ?? 'none') !== 'none').map(({ object }) => object.namespace),
    ]);
    const inUse = candidates.filter(({ object }) => used.has(object.namespace));
    const namesOf = ({ matches, required, object }: Member) => [
      ...matches.filter(hasVersion).map(({ component }) => component),
      ...(required ? [object.name] : []),
    ];
    const found = new Set(inUse.flatMap(namesOf));
    const isNeeded = (entry: Member) => entry.written || namesOf(entry).some((name) => !found.has(name));
    return inUse.length ? candidates.filter((entry) => !used.has(entry.object.namespace) && !isNeeded(entry)) : [];
  }

  private leaveOutAmong(neighbours: readonly Member[], tieOf: TieOf, reasons: Reasons, window: Window): void {
    const { expected, versionedKinds, wrapsCommand, narrowing, selector } = this.criteria;
    const outranked = dropOutranked(neighbours);
    const judgesAllSelected = Boolean(narrowing ?? selector) && (wrapsCommand || expected.type === 'tag');
    for (const entry of neighbours) {
      const tie = tieOf(entry);
      const isInScopeOnlyByOwner = !entry.required && !entry.change && !fitsNarrowing(entry, narrowing);
      if (tie && (isInScopeOnlyByOwner || !this.isSelectedByInput(entry))) Object.assign(entry, tie);
      // One that is required has to run, unless the command itself has left it without replicas.
      entry.isParked =
        entry.basis !== 'none' && (!entry.required || (tie?.basis ?? 'none') !== 'none') && this.isParked(entry);
      // Such a workload is judged for its health, even if it runs nothing that is expected.
      if (tie || judgesAllSelected)
        entry.matches = entry.matches.length ? entry.matches : this.matching.versionFree(entry);
      else if (!versionedKinds.includes(entry.kind)) entry.matches = [];
    }
    const obsolete = expected.type === 'rendered' ? new Set() : obsoleteRunsAmong(neighbours, this.view, window.since);
    const doOthersRun = neighbours.some(({ object }) => hasPods(object));
    for (const entry of neighbours) {
      entry.mayIdle =
        doOthersRun && !entry.required && !entry.written && !entry.matches.some(hasVersion) && !this.wasStopped(entry);
      if (obsolete.has(entry) && !entry.change && !this.isInWorkloadsInput(entry))
        reasons.set(entry, 'it is an earlier run, and something else has taken its place');
      else if (['receipt', 'applied-unchanged'].includes(entry.basis) && !entry.change && isSuspendedJob(entry))
        reasons.set(entry, 'it is a suspended Job that the command did not change');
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

  /**
   * Whether it wants no replicas, and wanted none before. A new workload is parked only if it has a receipt or an owner,
   * so that the first run of a command and the second agree.
   */
  private isParked(entry: Member): boolean {
    const { before, changes } = this.journal;
    const wanted = before?.workloads.get(keyOfWorkload(entry))?.wanted;
    const wasParked =
      wanted === undefined
        ? ['receipt', 'owner'].includes(entry.basis) || changes?.applied.workloads.has(keyOfWorkload(entry))
        : wanted === 0;
    return Boolean(wasParked) && (entry.object.spec as { replicas?: number }).replicas === 0;
  }

  /** It wanted pods during this run, and was failing or is the command's. Scaling it to zero does not make that a PASS. */
  private wasStopped({ object, change }: Member): boolean {
    const { deploy, causes } = this.journal.workloads.get(object.uid) ?? {};
    return Boolean(deploy?.replicas && (change ?? causes?.size));
  }

  private isInWorkloadsInput(workload: Workload): boolean {
    return this.criteria.narrowing?.workloads.some((name) => hasName(workload, name)) ?? false;
  }
}

function hasPods({ status }: KubeObject<object, { replicas?: number; currentNumberScheduled?: number }>): boolean {
  return Boolean(status.replicas || status.currentNumberScheduled);
}

/** Some teams keep one in their manifests, ready to be started by hand. */
function isSuspendedJob({ kind, object }: Workload): boolean {
  return kind === job && (object.spec as { suspend?: boolean }).suspend === true;
}
