import type { Code } from '../model/codes.js';
import type { Image, Version } from '../model/image.js';
import type { JsonPath } from '../model/jsonpath.js';
import type { LabelSelector } from '../model/objects.js';
import type { Kind } from './kinds/kind.js';
import type { Anchor } from './selection/anchor.js';

/** Which workloads are looked at, and how their images are named. */
export interface Scope {
  namespaces: readonly string[];
  kinds: readonly Kind[];
  /** Those of `kinds` that were asked for by name, and so must be served. */
  namedKinds: readonly Kind[];
  anchor?: Anchor;
  selector?: LabelSelector;
  skip: readonly string[];
}

/** What a PASS takes. Times are in milliseconds. */
export interface Criteria extends Scope {
  expected: Manifest | Rendered;
  required: readonly string[];
  minUptime?: number;
  restartThreshold: number;
  restartWindow: number;
  /** Patterns of workload names. The empty pattern fits all. */
  allowZeroReplicas: readonly string[];
  ignoreTerminatingPods: boolean;
  allowMixedDigests: boolean;
  dryRun: boolean;
  strict: boolean;
  /** An empty `part` fits all. */
  ignored: readonly { code: Code; part: string }[];
  waitFor: readonly WaitRule[];
  advisories: 'off' | 'warn' | 'fail';
  ignoredAdvisories: readonly string[];
  logLines: number;
}

export interface Manifest {
  type: 'manifest';
  versions: ReadonlyMap<string, Version>;
  /** Manifest key → image name. */
  aliases: ReadonlyMap<string, string>;
}

export interface Rendered {
  type: 'rendered';
  workloads: readonly RenderedWorkload[];
}

export interface RenderedWorkload {
  component: string;
  kind: Kind;
  namespace: string;
  name: string;
  images: ReadonlyMap<string, Image>;
}

export interface WaitRule {
  line: string;
  typeName: string;
  name: string;
  test:
    | { type: 'create' | 'delete' }
    | { type: 'condition'; condition: string; status: string }
    | { type: 'jsonpath'; text: string; path: JsonPath; value?: string };
}
