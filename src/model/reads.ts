/** A read is a single request that a rule needs. It is plain data, so that the judge can ask without doing I/O. */

import type { HttpAnswer, HttpRead } from './http.js';
import type { KubeObject } from './objects.js';
import type { ApiType, Resource } from './resource.js';

export interface ListRead<T extends KubeObject = KubeObject> {
  type: 'list';
  resource: Resource<T>;
  /** This is unset for a cluster-scoped resource. */
  namespace?: string;
  name?: string;
  /** Of the whole list, only the objects with these names are kept. */
  names?: readonly string[];
  fieldSelector?: string;
  /** This replaces the resource's own label selector. */
  labelSelector?: string;
  /** If a repeat fails, the previous answer is kept. Set this if a missing list would let a run pass. */
  outlastsFaults?: boolean;
}

export interface LogRequest {
  namespace: string;
  pod: string;
  container: string;
  previous: boolean;
  lines: number;
}

/** `isPreview`: it is made while the container runs on, so its answer must not stand in for a later read of that log. */
export type LogRead = { type: 'log'; isPreview?: boolean } & LogRequest;

/** Identifies an object as kubectl or a file names it. Its `kind` may be in lower case. */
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
  /** Whether to also find the objects of any Helm release. */
  withReleases: boolean;
  /** If this is set, objects with no owner are also found if their spec was written since then. */
  writtenSince?: number;
}

/** A survey reads only the metadata of an object. */
export type FoundObject = KubeObject<{ specWritten?: string }>;

type Unread = 'forbidden' | 'failed';

export interface Survey {
  /** A type is listed if it was named, had an object to keep, or failed. A type that is not served is missing. */
  types: { type: ApiType; objects: FoundObject[]; unread?: Unread }[];
  /** The survey listed this many types. */
  lists: number;
  /** This is set if the survey could not be done at all. */
  unread?: Unread;
  /** The survey was made of a file, which may lack types that the cluster serves. */
  isPartial?: boolean;
}

export type Read = (ListRead | LogRead | HttpRead | SurveyRead) & {
  /** It is read again this many milliseconds after each answer, for as long as it is wanted. */
  every?: number;
};

export type AnswerTo<R extends Read> =
  R extends ListRead<infer T> ? T[] : R extends HttpRead ? HttpAnswer : R extends SurveyRead ? Survey : string[];

/** Recordings store answers under these keys, so none may change. */
export function keyOfRead(read: Read): string {
  if (read.type === 'http')
    return `http ${'pod' in read.target ? `${read.target.uid}:${read.target.port} ` : ''}${read.line}`;
  if (read.type === 'log') {
    const run = read.previous ? ' previous' : read.isPreview ? ' preview' : '';
    return `log ${read.namespace}/${read.pod}/${read.container}${run}`;
  }
  if (read.type === 'survey') return `survey ${read.namespaces.join()}${read.withReleases ? ' with releases' : ''}`;
  const { resource, namespace, name = read.names?.join() ?? '*', fieldSelector, labelSelector } = read;
  const selectors = [fieldSelector, labelSelector && `labelled ${labelSelector}`].filter(Boolean);
  return [`list ${resource.id} ${namespace ? `${namespace}/` : ''}${name}`, ...selectors].join(' ');
}
