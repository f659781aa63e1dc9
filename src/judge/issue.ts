import { CODES, type Code } from '../model/codes.js';
import type { ClusterEvent, KubeObject, Pod, Template } from '../model/objects.js';
import type { ObjectRef } from '../types.js';

/** It is printed with its namespace and the run's context, so `words` hold neither. */
export interface Command {
  program: 'kubectl' | 'helm' | 'flux' | 'argocd' | 'oc' | 'virtctl';
  words: readonly string[];
  /** Where it is not that of the issue's object or workload. */
  namespace?: string;
}

/** Something the judge saw, which becomes a finding in the report. It blocks unless it has a severity. */
export interface Issue {
  code: Code;
  message: string;
  nextStep?: string;
  /** Does what the last sentence of the next step says, and is printed after it. No step spells out a command itself. */
  command?: Command;
  /** Its own `nextStep` advises more time, as that of its code does. */
  mayBeSlow?: boolean;
  /** The rollout is healthy and only needs more time, so no way back is offered. */
  isOnlySlow?: boolean;
  severity?: 'warning' | 'info';
  /** For a warning: whether `strict` makes it block, where that is not what its code's traits say. */
  blocksIfStrict?: boolean;
  /** Whether waiting cannot help: known at once, or once it has lasted the grace period. */
  ends?: 'now' | 'grace';
  /** The first is the one whose log is worth reading. */
  pods?: readonly Pod[];
  container?: string;
  /** Where it concerns only one of the workload's components. */
  component?: string;
  /** Where it concerns no workload, but several components. */
  components?: string[];
  /** What delivers the deploy has yet to finish: for its workload, or without one for all. No trouble of theirs ends the wait. */
  awaits?: boolean;
  /** With `awaits` and no workload: the uids of those that it has reached already, or does not deliver. */
  spares?: ReadonlySet<string>;
  /** It is news that the deploy itself has failed, so its `ends` holds while the deploy is awaited too. */
  failsDeploy?: boolean;
  /** By their keys, the issues of workloads that follow from this one, each with the next step that says so. */
  explains?: ReadonlyMap<string, string>;
  /** For one of no workload: its grace period starts again whenever this is higher than ever. */
  progress?: number;
  /** What it is about, where that is no judged workload. */
  object?: ObjectRef;
  /** That object's type as kubectl takes it, where several groups may have its kind. */
  typeName?: string;
  /** The rendered file that holds that object. */
  file?: string;
  /** Tells it from other issues with its code, object and container. */
  topic?: string;
  /** Where its message keeps changing: what has to change for the log to tell of it again. If empty, it never does. */
  gist?: string;
  /** Its pods, or the state that it tells of, may be gone. */
  isPast?: boolean;
  /** Its message begins with that of an earlier issue, which had this code. */
  retells?: Code;
  /** For a rollback: the template that was undone, and why it was failing. */
  undone?: { template: Template | undefined; cause?: Code };
  /** Warning events beyond those of its pods and its workload. */
  events?: readonly ClusterEvent['spec'][];
}

export function blocks(issue: Issue): boolean {
  return !issue.severity;
}

/** Whether it is only a step of every healthy rollout. */
export function isNormalStep({ code }: Pick<Issue, 'code'>): boolean {
  return CODES[code].usual === 'step';
}

/** The same, or a probe that fails: most applications fail one or two while they start. */
export function isUsual({ code }: Pick<Issue, 'code'>): boolean {
  return CODES[code].usual !== undefined;
}

export function isReplacement({ code }: Pick<Issue, 'code'>): boolean {
  return CODES[code].replaces === true;
}

export function neverEarly(issue: Issue): Issue {
  return issue.ends ? { ...issue, ends: undefined } : issue;
}

/** The same for as long as the same thing is wrong. `workload` is the one that it counts against. */
export function keyOfIssue({ code, container, object, topic }: Issue, workload?: { object: KubeObject }): string {
  return [workload?.object.uid, code, container, object?.kind, object?.namespace, object?.name, topic].join(' ');
}
