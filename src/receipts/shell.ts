/** Finds the programs that a deploy command runs, and their arguments, without running anything. */

import { type Command, forEachChild, parse, type Redirection, type SyntaxNode, type WordPart } from 'unbash';

/** Stands for text that only the running shell knows. No real argument can hold it. */
export const UNKNOWN = '\0';

/** How a part of a script is run. */
interface Setting {
  /** Its output goes to a file, a pipe or a variable, or may come after the command's end. */
  isHidden: boolean;
  /** The script may succeed without running it. */
  isOptional: boolean;
}

export interface Invocation extends Setting {
  /** The program and its arguments. */
  words: string[];
  /** The value of an environment variable, as the program sees it. */
  env: Lookup;
}

type Lookup = (name: string) => string | undefined;

/** Between the words that an unquoted variable falls into. */
const BREAK = '\u001f';
const SHELLS = /^(.*\/)?(ba|da)?sh(\.exe)?$/;
/** These run the rest of their words, after assignments or a duration. */
const WRAPPERS = /^(\/usr\/bin\/)?(env|exec|command|nohup|time|timeout)$/;
const SET_BY_THE_SHELL =
  /^([^A-Za-z_].*|_|BASH.*|(OLD)?PWD|S?RANDOM|SECONDS|EPOCH.*|E?UID|PPID|HOST.*|.*TYPE|REPLY|OPT.*)$/;
/** Built-ins that set the variables which their arguments name. */
const SETTERS = /^(read|readarray|mapfile|getopts|unset|let|declare|typeset|local)$/;
/** Commands in these run in order, in the same shell. */
const SEQUENCES = ['Script', 'Statement', 'CompoundList', 'BraceGroup'];

/** A part that cannot be read is an invocation of UNKNOWN. */
export function invocationsOf(command: string | readonly string[], env: NodeJS.ProcessEnv): Invocation[] {
  const start = { isHidden: false, isOptional: false, env: (name: string) => env[name] };
  if (typeof command !== 'string') return unwrap({ ...start, words: [...command] });
  return readScript(command, start);
}

/** Looks through `timeout 60 kubectl …` and `sh -c '…'`. */
function unwrap(invocation: Invocation): Invocation[] {
  const [program = '', ...rest] = invocation.words;
  if (SHELLS.test(program)) {
    const at = rest.findIndex((word) => !/^(-[euxvo]+|pipefail|--noprofile|--norc)$/.test(word));
    const [flag = '', script = UNKNOWN] = rest.slice(at);
    return /^-[euxv]*c[euxv]*$/.test(flag) && !script.includes(UNKNOWN) ? readScript(script, invocation) : [invocation];
  }
  const at = rest.findIndex((word) => !/^(\w+=|[\d.]+[smhd]?$)/.test(word));
  if (!WRAPPERS.test(program) || at < 0 || rest[at]?.startsWith('-')) return [invocation];
  const assigned = (name: string) => rest.slice(0, at).findLast((word) => word.startsWith(`${name}=`));
  const env: Lookup = (name) => assigned(name)?.slice(name.length + 1) ?? invocation.env(name);
  return unwrap({ ...invocation, words: rest.slice(at), env });
}

function readScript(script: string, shell: Setting & { env: Lookup }): Invocation[] {
  const tree = parse(script);
  // A loop can set a variable below the line that uses it, so a first reading finds those that vary.
  const varying = new Set<string>();
  new ScriptReader(shell.env, varying).read(tree, shell);
  return new ScriptReader(shell.env, varying).read(tree, shell);
}

class ScriptReader {
  private readonly found: Invocation[] = [];
  private readonly assigned = new Map<string, string>();
  private readonly exported = new Set<string>();
  private readonly functions = new Set<string>();
  private last: SyntaxNode | undefined;
  private mayHaveExited = false;
  /** Another file has run in this shell, and may have set any variable. */
  private hasSourced: boolean;

  constructor(
    private readonly inherited: Lookup,
    private readonly varying: Set<string>,
  ) {
    this.hasSourced = Boolean(inherited('BASH_ENV'));
  }

  read(tree: ReturnType<typeof parse>, setting: Setting): Invocation[] {
    this.last = tree.commands.at(-1)?.command;
    this.visit(tree, setting, true);
    return this.found;
  }

  /** `isInOrder` says that an assignment here holds for the lines below. */
  private visit(node: SyntaxNode, outer: Setting, isInOrder: boolean): void {
    if (node.type === 'Function') this.functions.add(node.name.value);
    if (node.type === 'Function' || (node.type === 'Script' && node.errors?.length)) {
      this.found.push({ ...outer, words: [UNKNOWN], env: this.inherited });
      this.hasSourced = true;
      return;
    }
    if (node.type === 'For' || node.type === 'Select') this.varying.add(node.name.value);
    if (node.type === 'ArithmeticWord') this.varying.add(node.value);
    if (node.type === 'ParameterExpansion' && /^\$\{\w+:?=/.test(node.text)) this.varying.add(node.parameter);
    const isSequence = SEQUENCES.includes(node.type) && !(node.type === 'Statement' && node.background);
    forEachChild(node, (child) => {
      const isHidden = outer.isHidden || hides(node, child);
      const isOptional = outer.isOptional || this.maySkip(node, child);
      this.visit(child, { isHidden, isOptional }, isInOrder && isSequence);
    });
    if (node.type === 'Command') this.run(node, outer, isInOrder);
  }

  private maySkip(parent: SyntaxNode, child: SyntaxNode): boolean {
    if (parent.type !== 'AndOr')
      return /^(If|Case|While|For|ArithmeticFor|Select|ParameterExpansion)$/.test(parent.type);
    // The last line gives the script its exit code, so there `a && b` cannot succeed without b.
    return child !== parent.commands[0] && (parent !== this.last || parent.operators.includes('||'));
  }

  private run(node: Command, setting: Setting, isInOrder: boolean): void {
    const words = [node.name ?? [], node.args]
      .flat()
      .flatMap((word) => (word.type === 'Word' ? this.fields(word) : []));
    const [program = '', ...args] = words;
    const own = new Map<string, string>();
    for (const each of [...node.prefix, ...node.args]) {
      if (each.type !== 'Assignment') continue;
      const isPlain = each.value.type === 'Word' && !each.append && !each.index && !SETTERS.test(program);
      const value = isPlain ? this.expand(each.value, true) : UNKNOWN;
      if (node.name && node.prefix.includes(each)) own.set(each.name, value);
      else if (isInOrder) this.assigned.set(each.name, value);
      else this.varying.add(each.name);
      if (program === 'export') this.exported.add(each.name);
    }
    if (program === 'export') for (const name of args) this.exported.add(name);
    if (SETTERS.test(program) || (program === 'printf' && args[0] === '-v'))
      for (const word of args) this.varying.add(word.replace(/=.*/s, ''));
    if (!node.name) return;

    const isHidden = setting.isHidden || node.redirects.some(hidesOutput);
    const isOptional = setting.isOptional || this.mayHaveExited;
    const env = this.environment(own);
    this.found.push(...unwrap({ words: this.functions.has(program) ? [UNKNOWN] : words, env, isHidden, isOptional }));
    this.mayHaveExited ||= program === 'exit' && !Number(args[0]);
    if (!['.', 'source', 'eval'].includes(program)) return;
    this.hasSourced = true;
    this.assigned.clear();
  }

  private environment(own: Map<string, string>): Lookup {
    const values = new Map(own);
    for (const name of [...this.assigned.keys(), ...this.varying]) {
      const isExported = this.exported.has(name) || this.inherited(name) !== undefined;
      if (!own.has(name)) values.set(name, isExported ? (this.valueOf(name) ?? '') : UNKNOWN);
    }
    const { hasSourced } = this;
    return (name) => values.get(name) ?? (hasSourced ? UNKNOWN : this.inherited(name));
  }

  private valueOf(name: string): string | undefined {
    if (this.varying.has(name) || SET_BY_THE_SHELL.test(name)) return UNKNOWN;
    return this.assigned.get(name) ?? (this.hasSourced ? UNKNOWN : this.inherited(name));
  }

  /** The arguments that one word of the script becomes. */
  private fields(word: { text: string; value: string; parts?: readonly WordPart[] }): string[] {
    const text = this.expand(word, false);
    return text || /['"]/.test(word.text) ? text.split(BREAK).filter((field) => field || !text) : [];
  }

  private expand(word: { value: string; parts?: readonly WordPart[] }, isQuoted: boolean): string {
    return word.parts?.map((part) => this.expandPart(part, isQuoted)).join('') ?? word.value;
  }

  private expandPart(part: WordPart, isQuoted: boolean): string {
    if (part.type === 'Literal' || part.type === 'SingleQuoted' || part.type === 'AnsiCQuoted') return part.value;
    if (part.type === 'DoubleQuoted') return part.parts.map((each) => this.expandPart(each, true)).join('');
    if (!/^(Simple|Parameter|Command)Expansion$/.test(part.type)) return UNKNOWN;
    const value = this.substitute(part);
    // Unknown text that may fall into several words also gets a word of its own, which could be any flag.
    if (isQuoted && !part.text.includes('@')) return value;
    if (value.includes(UNKNOWN) || this.assigned.has('IFS')) return `${UNKNOWN}${BREAK}${UNKNOWN}`;
    return value.replace(/\s+/g, BREAK);
  }

  /** Knows `$A`, `${A}`, `${A:-default}` and `${A:?message}`. */
  private substitute(part: WordPart): string {
    if (part.type === 'SimpleExpansion') return this.valueOf(part.text.slice(1)) ?? '';
    if (part.type !== 'ParameterExpansion' || part.prefix || part.index) return UNKNOWN;
    const value = this.valueOf(part.parameter);
    const { operation } = part;
    if (!operation) return value ?? '';
    if (operation.type !== 'Default' || !/[-?]/.test(operation.operator)) return UNKNOWN;
    if (value || (value === '' && !operation.operator.startsWith(':'))) return value;
    return operation.operator.endsWith('-') ? this.expand(operation.operand, true) : UNKNOWN;
  }
}

function hides(parent: SyntaxNode, child: SyntaxNode): boolean {
  if (parent.type === 'Pipeline') return child !== parent.commands.at(-1);
  if (parent.type === 'Redirected') return parent.redirects.some(hidesOutput);
  if (parent.type === 'Statement') return Boolean(parent.background);
  return /^(.*CommandExpansion|ProcessSubstitution|Coproc)$/.test(parent.type);
}

/** Both streams are read, so `2>&1` and `>&2` hide nothing. */
function hidesOutput(redirect: Redirection): boolean {
  if (redirect.type !== 'Redirect' || redirect.operator === '<') return false;
  return redirect.operator !== '>&' || !/^[12]$/.test(redirect.target?.text ?? '');
}
