import type { Read } from '../model/reads.js';
import { ALL_NAMESPACES } from '../model/resource.js';
import type { Snapshot } from '../model/snapshot.js';
import { compareText, groupBy, unique } from '../text/words.js';
import type { Advisory, ObjectReport, Status } from '../types.js';
import type { Check, CheckIssue } from './checks/check.js';
import { Clock, type Times } from './clock.js';
import type { Criteria } from './criteria.js';
import type { Deploy } from './deploy/deploy.js';
import { DeployFinder } from './deploy/members.js';
import { blocks, type Issue } from './issue.js';
import type { Journal } from './journal.js';
import { Lookups } from './lookups.js';
import { assessmentUnderPolicy, gated, issueUnderPolicy } from './policy.js';
import { Assessor } from './status/assess.js';
import { type Assessment, withIssues } from './status/assessment.js';
import { type Component, componentsOf, isMissing } from './status/components.js';

export interface Judgement {
  times: Times;
  deploy: Deploy;
  assessments: Assessment[];
  components: Component[];
  /** The members that are no workloads. */
  objects: ObjectReport[];
  /** What checks found that counts against no workload. */
  issues: Issue[];
  /** Empty until there is a verdict. */
  advisories: Advisory[];
  /** The single reads that it wants. */
  reads: Read[];
  /** What a wrapped command changed, in words. Set once there is a verdict. */
  changed?: string[];
  passes: boolean;
  /** Nothing is left that could be checked. */
  allSkipped: boolean;
  /** When time alone will change this judgement. */
  changesAt: number;
}

/** (snapshot, journal, criteria, time) → judgement. It remembers earlier work for speed alone: a new Judge answers the same. */
export class Judge {
  private readonly finder: DeployFinder;
  private readonly assessor: Assessor;
  private readonly withPolicy = new WeakMap<Assessment, Assessment>();

  constructor(
    private readonly snapshot: Snapshot,
    private readonly journal: Journal,
    readonly criteria: Criteria,
    readonly checks: readonly Check[] = [],
  ) {
    this.finder = new DeployFinder(criteria, snapshot, journal);
    this.assessor = new Assessor(snapshot, journal, criteria);
  }

  judge(times: Times): Judgement {
    const { criteria, checks } = this;
    const deploy = this.finder.find(times);
    const assessments = this.assessor
      .assessAll(deploy, times)
      .map((each) => this.underPolicy(each))
      .sort(byName);
    const components = componentsOf(criteria, assessments, deploy.narrowedOut);
    const allSkipped =
      components.some((each) => each.skipped) &&
      components.every((each) => each.skipped || each.whyAbsent) &&
      !criteria.required.length &&
      !checks.some((each) => each.standsAlone);
    const nothingMissing = !isAnyMissing({ deploy, components });
    const hasEvidence =
      assessments.length + deploy.objects.members.length > 0 || checks.some((each) => each.standsAlone);
    const rollouts: Judgement = {
      times,
      assessments,
      components,
      deploy,
      objects: [],
      issues: [],
      advisories: [],
      reads: [...deploy.reads, ...assessments.flatMap(({ lookups }) => lookups.reads)],
      allSkipped,
      passes: hasEvidence && !allSkipped && nothingMissing && assessments.every((each) => each.phase === 'done'),
      changesAt: assessments.reduce((soonest, each) => Math.min(soonest, each.changesAt), Number.POSITIVE_INFINITY),
    };
    return this.withChecks(rollouts, 'always');
  }

  /** Adds the checks that wait for a verdict. */
  review(judgement: Judgement, verdict: Status): Judgement {
    return this.withChecks({ ...judgement, reads: [] }, 'at-verdict', verdict);
  }

  /** An unchanged workload keeps its assessment, which is how the journal and the log know that there is no news. */
  private underPolicy(assessment: Assessment): Assessment {
    const result = this.withPolicy.get(assessment) ?? assessmentUnderPolicy(assessment, this.criteria);
    this.withPolicy.set(assessment, result);
    return result;
  }

  private withChecks(judgement: Judgement, when: Check['runs'], verdict?: Status): Judgement {
    const { snapshot: view, journal, criteria } = this;
    const checks = this.checks.filter(({ runs }) => runs === when);
    const [lookups, clock] = [new Lookups(journal), new Clock(judgement.times.now)];
    const context = {
      view,
      journal,
      criteria,
      deploy: judgement.deploy,
      lookups,
      clock,
      verdict,
      times: judgement.times,
      namespaces: criteria.namespaces.includes(ALL_NAMESPACES)
        ? unique(judgement.assessments.map(({ object }) => object.namespace))
        : criteria.namespaces,
      assessments: judgement.assessments,
      components: judgement.components,
      issues: judgement.issues,
      isAnyMissing: isAnyMissing(judgement),
      isSettled: judgement.passes,
    };
    const issues: CheckIssue[] = [];
    for (const check of checks) {
      const found = check.issues(context).flatMap((issue) => issueUnderPolicy(issue, criteria, issue.workload, check));
      if (found.some(blocks)) context.isSettled = false;
      issues.push(...found);
    }
    const byWorkload = groupBy(issues, (issue) => issue.workload);
    const {
      assessments,
      issues: ofRun,
      hasArrived,
    } = gated(
      {
        assessments: judgement.assessments.map((each) => withIssues(each, byWorkload.get(each))),
        issues: [...judgement.issues, ...(byWorkload.get(undefined) ?? [])],
      },
      context.isAnyMissing,
    );
    const isSame = assessments.every((each, index) => each === judgement.assessments[index]);
    return {
      ...judgement,
      deploy: { ...judgement.deploy, hasArrived },
      assessments,
      components: isSame ? judgement.components : componentsOf(criteria, assessments, judgement.deploy.narrowedOut),
      objects: [...judgement.objects, ...checks.flatMap((check) => check.objects?.(context) ?? [])],
      issues: ofRun,
      advisories: checks.flatMap((check) => check.advisories?.(context) ?? []),
      reads: [...judgement.reads, ...lookups.reads],
      passes: context.isSettled,
      changesAt: Math.min(judgement.changesAt, clock.changesAt),
    };
  }
}

export function isAnyMissing({ deploy, components }: Pick<Judgement, 'deploy' | 'components'>): boolean {
  return deploy.missingWorkloads.length > 0 || components.some(isMissing);
}

/** Every issue, with the workload that it counts against. */
export function issuesIn({ assessments, issues }: Judgement): { issue: Issue; assessment?: Assessment }[] {
  return [
    ...assessments.flatMap((assessment) => assessment.issues.map((issue) => ({ issue, assessment }))),
    ...issues.map((issue) => ({ issue })),
  ];
}

function byName(a: Assessment, b: Assessment): number {
  return (
    compareText(a.object.name, b.object.name) ||
    compareText(a.object.namespace, b.object.namespace) ||
    compareText(a.kind.name, b.kind.name)
  );
}
