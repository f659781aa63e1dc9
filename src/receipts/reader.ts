/** Reads receipts from a command's output as it passes, and sets them beside the command's words. */

import { stripVTControlCharacters } from 'node:util';
import type { ObjectReceipt, Receipts, ReleaseReceipt } from '../model/receipts.js';
import { unique } from '../text/words.js';
import { type Line, MAY_MATTER, readLine } from './lines.js';
import { type Call, isAboutNamespace, summarize } from './words.js';

/** Of a longer line only the start is read. */
const LONGEST_LINE = 4096;
/** Of objects, and of releases. */
const MOST_NAMES = 5000;
const MOST_ERROR_LINES = 20;

/** Where one of the command's streams stands. */
interface Stream {
  /** The line so far, one character for each byte. */
  line: string;
  /** The release that Helm has just said it would install, or has upgraded. */
  headline?: string;
  /** The fields of Helm's block so far. */
  block: Record<string, string>;
}

export class ReceiptReader {
  /** They are the command's output and may hold secrets, so they are no part of the receipts. */
  readonly errorLines: string[] = [];
  private readonly streams = new Map<unknown, Stream>();
  private readonly objects = new Map<string, ObjectReceipt>();
  private readonly releases = new Map<string, ReleaseReceipt>();
  private readonly uninstalled = new Set<string>();
  private errors = 0;
  private hasGraveError = false;
  private lastError = '';
  private mayHaveMissed = false;

  constructor(private readonly calls: readonly Call[]) {}

  /** `source` is anything that tells one stream from the other. */
  note(chunk: Buffer, source: unknown): void {
    const stream = this.streams.get(source) ?? { line: '', block: {} };
    this.streams.set(source, stream);
    const pieces = chunk.toString('latin1').split(/[\r\n]/);
    for (const [index, piece] of pieces.entries()) {
      if (index) this.endLine(stream);
      if (stream.line.length < LONGEST_LINE) stream.line += piece.slice(0, LONGEST_LINE - stream.line.length);
    }
  }

  finish(exitCode: number): Receipts {
    for (const stream of this.streams.values()) this.endLine(stream);
    const words = summarize(this.calls);
    const wentWell = !exitCode && !this.errors;
    const objects = this.allObjects(words, wentWell);
    const releases = this.allReleases(words, wentWell);
    const isComplete = words.isComplete && !this.mayHaveMissed;
    return {
      ...words,
      objects,
      releases,
      uninstalled: [...this.uninstalled],
      isComplete,
      errors: this.errors,
      hasGraveError: this.hasGraveError,
    };
  }

  private endLine(stream: Stream): void {
    const bytes = stream.line;
    const isCut = bytes.length >= LONGEST_LINE;
    stream.line = '';
    this.mayHaveMissed ||= isCut;
    if (!MAY_MATTER.test(bytes)) return;
    // Decoding also makes a copy, so that a name that is kept does not keep its whole chunk alive.
    const text = Buffer.from(bytes, 'latin1').toString();
    const line = readLine(stripVTControlCharacters(text).trimEnd());
    if (!line) return;
    const isError = this.countsAsError(line);
    this.hasGraveError ||= isError && (line.type !== 'error' || line.isDistinct);
    if (isError) this.noteError(text, isCut);
    else if (!isCut) this.noteLine(line, stream);
  }

  private countsAsError(line: Line): boolean {
    const { calls } = this;
    // Any program may print `Error: `, and so may a pod whose log is shown.
    if (line.type === 'error')
      return (
        line.isDistinct || (calls.length > 0 && !calls.some((call) => call.tool === 'other' || call.verb === 'logs'))
      );
    if (line.type !== 'not-found') return false;
    const naming = calls.filter(({ operands }) => operands.some((each) => each.split('/').at(-1) === line.name));
    return naming.some(changes) && !naming.some((call) => /^(get|describe|delete)$/.test(call.verb));
  }

  private noteError(text: string, isCut: boolean): void {
    // helmfile quotes each of Helm's errors twice.
    if (text === this.lastError) return;
    this.lastError = text;
    this.errors++;
    // A secret that is cut in two is no longer masked.
    if (!isCut && this.errorLines.length < MOST_ERROR_LINES) this.errorLines.push(text);
  }

  private noteLine(line: Line, stream: Stream): void {
    if (line.type === 'unclear') this.mayHaveMissed = true;
    else if (line.type === 'object') this.keep(this.objects, Object.values(line.receipt).join(), line.receipt);
    else if (line.type === 'headline') stream.headline = line.name;
    else if (line.type === 'field') this.noteField(line.field, line.value, stream);
    else if (line.type === 'uninstalled' && this.uninstalled.size < MOST_NAMES) this.uninstalled.add(line.name);
    else if (line.type === 'helmfile') {
      const { name, namespace, isUpgrade } = line;
      const verbs = this.calls.filter((call) => call.tool === 'helmfile').map((call) => call.verb);
      // `helmfile diff` compares as `helmfile apply` does, but applies nothing.
      const isConfirmed = isUpgrade || verbs.includes('apply') || !verbs.includes('diff');
      this.noteRelease({ name, ...(namespace && { namespace }), isConfirmed });
    }
  }

  private noteField(field: string, value: string, stream: Stream): void {
    stream.block = { ...(field !== 'NAME' && stream.block), [field]: value };
    const { NAME: name, NAMESPACE: namespace, STATUS: status, REVISION: revision } = stream.block;
    if (!name || !namespace || !status || !Number.isSafeInteger(Number(revision))) return;
    // A dry run has the same headline, but leaves its release pending.
    if (status === 'deployed') {
      this.uninstalled.delete(name);
      this.noteRelease({ name, namespace, revision: Number(revision), isConfirmed: stream.headline === name });
    }
    stream.block = {};
    stream.headline = undefined;
  }

  private noteRelease(release: ReleaseReceipt): void {
    const key = `${release.namespace}/${release.name}`;
    const earlier = this.releases.get(key);
    this.keep(this.releases, key, {
      ...earlier,
      ...release,
      isConfirmed: release.isConfirmed || !!earlier?.isConfirmed,
    });
  }

  private keep<T>(receipts: Map<string, T>, key: string, receipt: T): void {
    receipts.delete(key);
    if (receipts.size < MOST_NAMES) receipts.set(key, receipt);
    else this.mayHaveMissed = true;
  }

  /** Those that were printed, and those that a `kubectl set` left as they were. */
  private allObjects(words: Receipts, wentWell: boolean): ObjectReceipt[] {
    const writers = this.calls.filter((call) => call.writes && call.tool !== 'helm');
    const inNamespaces = writers.filter((call) => !isAboutNamespace(call));
    const namespaces = unique(inNamespaces.map((call) => (call.tool === 'kubectl' ? call.namespace : undefined)));
    const namespace = words.isComplete && namespaces.length === 1 ? namespaces[0] : undefined;
    const printed = [...this.objects.values()].map((receipt) => ({ ...(namespace && { namespace }), ...receipt }));
    // No call of the script can have printed these, so its words do not tell the whole story.
    this.mayHaveMissed ||= printed.length > 0 && !writers.length;

    const silent = writers.flatMap((call) =>
      (call.targets ?? []).flatMap((target) => {
        const line = printed.find(({ kind, name }) => kind === target.kind && name === target.name);
        const hasRun = wentWell && !call.isOptional;
        this.mayHaveMissed ||= !hasRun && !line;
        if (!hasRun || (line && line.namespace === call.namespace)) return [];
        // With several namespaces, the line may be this call's or another's.
        const action = line ? 'applied' : target.action;
        return { ...target, ...(call.namespace && { namespace: call.namespace }), action };
      }),
    );
    return [...new Map([...silent, ...printed].map((receipt) => [JSON.stringify(receipt), receipt])).values()];
  }

  /** Those that were printed, and those that only the words name. */
  private allReleases(words: Receipts, wentWell: boolean): ReleaseReceipt[] {
    for (const { release: name, namespace, verb, isOptional, isInDoubt } of this.calls) {
      if (!name) continue;
      const isKnown = this.releases.get(`${namespace}/${name}`)?.isConfirmed;
      const isConfirmed = !isOptional || isKnown || this.blockOf(name, namespace) !== undefined;
      // An install or upgrade that printed neither its block nor an error has not run.
      if (!isConfirmed && wentWell && !isInDoubt && verb !== 'rollback') continue;
      this.mayHaveMissed ||= !isConfirmed;
      this.noteRelease({ name, ...(namespace && { namespace }), isConfirmed });
    }
    // The block tells the namespace of a release that was named without one.
    for (const [key, { name, namespace, isConfirmed }] of [...this.releases]) {
      const block = namespace ? undefined : this.blockOf(name, undefined);
      if (!block) continue;
      this.releases.delete(key);
      this.noteRelease({ ...block, isConfirmed });
    }
    const releases = [...this.releases.values()];
    // Helm does not say from which namespace it uninstalled a release, so only its records can tell what is left.
    for (const release of releases.filter(({ name }) => this.uninstalled.has(name))) {
      release.isConfirmed = false;
      this.mayHaveMissed = true;
    }
    // Where all is known, an unconfirmed release was only looked at.
    return words.isComplete && !this.mayHaveMissed ? releases.filter((release) => release.isConfirmed) : releases;
  }

  /** Without a namespace, a block from one that no call names for this release. */
  private blockOf(name: string, namespace: string | undefined): ReleaseReceipt | undefined {
    const isNamed = (other?: string) =>
      this.calls.some((call) => call.operands[0] === name && call.namespace === other);
    return [...this.releases.values()].find(
      (each) =>
        each.name === name && each.revision && (namespace ? each.namespace === namespace : !isNamed(each.namespace)),
    );
  }
}

function changes({ writes, verb }: Call): boolean {
  return (writes && verb !== 'delete') || verb === 'label' || verb === 'annotate';
}
