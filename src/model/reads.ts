/** Single reads, made only when a rule needs one. They are plain data, so that the judge can ask without doing I/O. */

import type { HttpAnswer, HttpRead } from './http.js';
import type { KubeObject } from './objects.js';
import type { ApiType, Resource } from './resource.js';

export interface ListRead<T extends KubeObject = KubeObject> {
  type: 'list';
  resource: Resource<T>;
  /** Unset for a cluster-scoped resource. */
  namespace?: string;
  name?: string;
  /** Of the whole list, only the objects with these names are kept. */
  names?: readonly string[];
  fieldSelector?: string;
  /** In place of the resource's own. */
  labelSelector?: string;
  /** Where a repeat fails, the answer before stands. For a list whose absence would let a run pass. */
  outlastsFaults?: boolean;
}

export interface LogRequest {
  namespace: string;
  pod: string;
  container: string;
  previous: boolean;
  lines: number;
}

export type LogRead = { type: 'log' } & LogRequest;

/** An object as kubectl or a file names it. Its `kind` may be in lower case. */
export interface NamedObject {
  group: string;
  kind: string;
  name: string;
}

export function isNamedBy({ group, kind }: Omit<NamedObject, 'name'>, type: ApiType): boolean {
  return group === type.group && kind.toLowerCase() === type.kind.toLowerCase();
}

/** Looks through the cluster's types for the objects that may belong to the deploy, and for those that they own. */
export interface SurveyRead {
  type: 'survey';
  namespaces: readonly string[];
  named: readonly NamedObject[];
  /** Also those of any Helm release. */
  withReleases: boolean;
  /** Also those with no owner whose spec was written since this time. */
  writtenSince?: number;
}

/** Only its metadata. */
export type FoundObject = KubeObject<{ specWritten?: string }>;

type Unread = 'forbidden' | 'failed';

export interface Survey {
  /** Those that were named, that had an object to keep, or that failed. A type that is not served is missing. */
  types: { type: ApiType; objects: FoundObject[]; unread?: Unread }[];
  /** How many types it asked for. */
  lists: number;
  /** Set where it could not be done at all. */
  unread?: Unread;
  /** It is of a file, which may lack types that the cluster serves. */
  isPartial?: boolean;
}

export type Read = (ListRead | LogRead | HttpRead | SurveyRead) & {
  /** It is read again this many milliseconds after each answer, for as long as it is wanted. */
  every?: number;
};

export type AnswerTo<R extends Read> =
  R extends ListRead<infer T> ? T[] : R extends HttpRead ? HttpAnswer : R extends SurveyRead ? Survey : string[];

/** Recordings store answers under these, so none may change. */
export function keyOfRead(read: Read): string {
  if (read.type === 'http')
    return `http ${'pod' in read.target ? `${read.target.uid}:${read.target.port} ` : ''}${read.line}`;
  if (read.type === 'log')
    return `log ${read.namespace}/${read.pod}/${read.container}${read.previous ? ' previous' : ''}`;
  if (read.type === 'survey') return `survey ${read.namespaces.join()}${read.withReleases ? ' with releases' : ''}`;
  const { resource, namespace, name = read.names?.join() ?? '*', fieldSelector, labelSelector } = read;
  const selectors = [fieldSelector, labelSelector && `labelled ${labelSelector}`].filter(Boolean);
  return [`list ${resource.id} ${namespace ? `${namespace}/` : ''}${name}`, ...selectors].join(' ');
}
