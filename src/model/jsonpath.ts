import { asList } from '../text/parse.js';
import { compareText, unquoted } from '../text/words.js';

/** Implements kubectl's JSONPath. JavaScript libraries use another dialect, and evaluate filters as code. */

type Step = (value: unknown) => unknown[];
type JsonPath = (root: unknown) => unknown[];

const FIELD = /^\.?((?:\\.|[^\\.[\]\s,{}@$=!<>()'"])+)/;
const QUOTED_FIELD = /^\.?\[(?:'([^']*)'|"([^"]*)")\]/;
const INDEX = /^\.?\[(-?\d+)\]/;
const SLICE = /^\.?\[(?:\*|(-?\d*):(-?\d*))\]/;
const FILTER = /^\.?\[\?\(\s*@([^\s=!<>()]*)\s*(?:(==|!=|<=|>=|<|>)\s*("[^"]*"|'[^']*'|[\w.-]+)\s*)?\)\]/;

/** Returns undefined if the expression is not a JSONPath. */
export function compileJsonPath(expression: string): JsonPath | undefined {
  const steps: Step[] = [];
  for (let rest = expression.replace(/^\$/, ''); rest; ) {
    const next = readStep(rest);
    if (!next) return undefined;
    steps.push(next[0]);
    rest = rest.slice(next[1]);
  }
  return (root) => steps.reduce<unknown[]>((values, step) => values.flatMap(step), [root]);
}

/** The test passes if the path matches something, and that equals `value` if there is one. */
export interface PathTest {
  text: string;
  path: JsonPath;
  value?: string;
}

/** Returns why the test fails, or undefined if it passes. `describe` explains a value that is not the wanted one. */
export function pathMismatch(
  { path, value }: PathTest,
  root: unknown,
  describe: (found: string) => string,
): string | undefined {
  const found = path(root);
  if (!found.length) return 'the path matches nothing';
  if (value === undefined) return undefined;
  if (found.length > 1) return `the path matches ${found.length} values, and only one can be compared`;
  const [only] = found;
  if (isContainer(only)) return 'the path leads to a list or a map, which cannot be compared';
  if (typeof only === 'number' && Math.abs(only) > Number.MAX_SAFE_INTEGER)
    return 'the number there has too many digits to be compared exactly';
  const spellings = only instanceof WrittenNumber ? only.spellings : [String(only).trim()];
  return spellings.includes(value.trim()) ? undefined : describe(String(only));
}

/** Keeps a number that JavaScript would print in another way, such as the version 1.10 or a long build id. */
class WrittenNumber {
  constructor(readonly text: string) {}

  /** 2.0 is also 2, and 1e3 is 1000, but 1.10 is not 1.1. */
  get spellings(): string[] {
    return /\.0+$|e/i.test(this.text) && Math.abs(Number(this.text)) <= Number.MAX_SAFE_INTEGER
      ? [this.text, String(Number(this.text))]
      : [this.text];
  }

  toString(): string {
    return this.text;
  }
}

/** Parses JSON and keeps numbers as they are written. Node 20 does not give a reviver the text of a number. */
export function parseKeepingNumbers(json: string): unknown {
  const plain: unknown = JSON.parse(json);
  const marked = json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.e+-]*/gi, (token) =>
    token.startsWith('"') || (String(Number(token)) === token && Math.abs(Number(token)) <= Number.MAX_SAFE_INTEGER)
      ? token
      : `{"\\u0000":"${token}"}`,
  );
  if (marked === json) return plain;
  return JSON.parse(marked, (_, value) => (typeof value?.['\0'] === 'string' ? new WrittenNumber(value['\0']) : value));
}

function readStep(text: string): [Step, length: number] | undefined {
  if (/^\.\.[^.]/.test(text)) return [descendants, 1];
  if (text.startsWith('.*')) return [children, 2];
  const quotedField = QUOTED_FIELD.exec(text);
  if (quotedField) return [field(quotedField[1] ?? quotedField[2] ?? ''), quotedField[0].length];
  const index = INDEX.exec(text);
  if (index) return [(value) => [asList(value).at(Number(index[1]))].filter(isPresent), index[0].length];
  const slice = SLICE.exec(text);
  if (slice)
    return [
      (value) => asList(value).slice(Number(slice[1] || 0), slice[2] ? Number(slice[2]) : undefined),
      slice[0].length,
    ];
  const filter = FILTER.exec(text);
  if (filter) {
    const [whole, path = '', operator, operand = ''] = filter;
    const left = compileJsonPath(path);
    const right = /^["']/.test(operand) ? operand.slice(1, -1) : operand;
    const fits = (item: unknown) => left?.(item).some((value) => !operator || compare(value, operator, right));
    return left && [(value) => asList(value).filter(fits), whole.length];
  }
  const name = FIELD.exec(text);
  return name ? [field((name[1] ?? '').replace(/\\(.)/g, '$1')), name[0].length] : undefined;
}

function compare(value: unknown, operator: string, operand: string): boolean {
  const order = orderOf(value, operand);
  if (operator === '!=') return order !== 0;
  return (
    (operator.includes('=') && order === 0) ||
    (operator.includes('<') && order < 0) ||
    (operator.includes('>') && order > 0)
  );
}

function orderOf(value: unknown, operand: string): number {
  const text = String(value);
  if (typeof value !== 'number' && !(value instanceof WrittenNumber)) return compareText(text, operand);
  const areWhole = [text, operand].every((each) => /^-?\d+$/.test(each));
  return areWhole ? Number(BigInt(text) - BigInt(operand)) : Number(text) - Number(operand);
}

function field(name: string): Step {
  return (value) =>
    isContainer(value) && !Array.isArray(value) && Object.hasOwn(value, name) ? [value[name]].filter(isPresent) : [];
}

function children(value: unknown): unknown[] {
  return isContainer(value) ? Object.values(value) : [];
}

function descendants(value: unknown): unknown[] {
  return [value, ...children(value).flatMap(descendants)];
}

function isContainer(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !(value instanceof WrittenNumber);
}

function isPresent(value: unknown): boolean {
  return value !== undefined && value !== null;
}

/** Reads a path with or without its quotes and braces, as kubectl does. Returns undefined if it is invalid. */
export function pathTestOf(written: string, value: string | undefined): PathTest | undefined {
  const text = unquoted(written)
    .replace(/^\{(.*)\}$/, '$1')
    .trim();
  const path = text ? compileJsonPath(text) : undefined;
  return path && { text, path, value };
}
