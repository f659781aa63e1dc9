import type { Container, Labels, Template } from '../objects.js';
import { fingerprint } from '../secrets.js';
import { type RawTemplate, trimContainers, trimImageVolumes } from '../trim.js';
import { canonicalQuantity } from './compare.js';
import { type Fields, flatten } from './fields.js';

/** Controllers add these to tell revisions apart. */
const REVISION_LABELS = ['pod-template-hash', 'rollouts-pod-template-hash'];
const AMOUNTS = /"(?:limits|requests|overhead)":\{[^{}]*\}|"(?:sizeLimit|divisor)":"[^"]*"/g;

type TemplateParts = [labels: [string, string][], annotations: object, spec: NonNullable<RawTemplate['spec']>];

/**
 * Most templates are only ever compared by hash, so the rest is worked out on demand from their text. That text holds
 * env values, and never leaves this object.
 */
class LazyTemplate implements Template {
  readonly hash: string;
  readonly #source: string;
  #images: Pick<Template, 'containers' | 'imageVolumes'> | undefined;
  #fields: Fields | undefined;

  constructor(
    readonly labels: Labels | undefined,
    annotations: object,
    spec: TemplateParts[2],
    isRevision: boolean,
  ) {
    const own = Object.entries(labels ?? {}).filter(([key]) => !REVISION_LABELS.includes(key));
    this.#source = JSON.stringify([own.sort(), annotations, spec]);
    // The Deployment controller makes no new ReplicaSet for an amount that is only spelt another way.
    this.hash = fingerprint(this.#source.replace(AMOUNTS, canonicalAmounts));
    if (!isRevision) this.#images = trimImages(spec);
  }

  get containers(): Container[] {
    return this.images().containers;
  }

  get imageVolumes(): Container[] | undefined {
    return this.images().imageVolumes;
  }

  get fields(): Fields {
    if (!this.#fields) {
      const [labels, annotations, spec] = JSON.parse(this.#source) as TemplateParts;
      this.#fields = flatten(Object.fromEntries(labels), annotations, spec);
    }
    return this.#fields;
  }

  toJSON(): Template {
    return { hash: this.hash, labels: this.labels, ...this.images(), fields: this.fields };
  }

  private images() {
    this.#images ??= trimImages((JSON.parse(this.#source) as TemplateParts)[2]);
    return this.#images;
  }
}

/** Many templates have the same requests and limits. */
const canonicalCache = new Map<string, string>();

function canonicalAmounts(amounts: string): string {
  if (canonicalCache.size > 1000) canonicalCache.clear();
  if (!canonicalCache.has(amounts)) canonicalCache.set(amounts, amounts.replace(/(?<=":")[^"]*/g, canonicalQuantity));
  return canonicalCache.get(amounts) as string;
}

function trimImages(spec: TemplateParts[2]) {
  return { containers: trimContainers(spec, true), imageVolumes: trimImageVolumes(spec) };
}

/** Set `isRevision` for old revisions. There are many, and their containers are parsed only on demand. */
export function trimTemplate(template: RawTemplate | undefined, isRevision = false): Template | undefined {
  const { metadata, spec } = template ?? {};
  return spec ? new LazyTemplate(metadata?.labels, metadata?.annotations ?? {}, spec, isRevision) : undefined;
}
