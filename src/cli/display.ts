import type { WriteStream } from 'node:tty';
import { ANY_VERSION } from '../model/image.js';
import { advisorySection, failureSections, noteLines, progressLine, verdictLines } from '../report/text.js';
import { safeLine } from '../text/safe.js';
import { clip, duration, unique } from '../text/words.js';
import type { ComponentProgress, Phase, Progress, Report, Status } from '../types.js';

const COLOURS = { red: 31, green: 32, yellow: 33, dim: 2, bold: 1 };
type Colour = keyof typeof COLOURS;

const PHASE_COLOURS: Record<Phase, Colour> = {
  failing: 'red',
  waiting: 'yellow',
  rolling: 'yellow',
  settling: 'yellow',
  done: 'green',
};
const STATUS_COLOURS: Record<Status, Colour> = { PASS: 'green', FAIL: 'red', TIMEOUT: 'yellow', ERROR: 'red' };

const TICK = 1000;
const WIDEST_CELL = 24;
const NARROWEST_CELL = 14;
/** The columns READY and STATE, and the gaps between columns, are this wide together. */
const OTHER_COLUMNS = 33;

type Screen = Pick<WriteStream, 'write'> & Partial<Pick<WriteStream, 'isTTY' | 'columns' | 'rows'>>;

/** Shows progress. A terminal gets a table that updates in place below the other lines, and a pipe gets plain lines. */
export class Display {
  private readonly isLive: boolean;
  private readonly hasColour: boolean;
  private readonly components = new Map<string, ComponentProgress>();
  private unwritten: string[] = [];
  private tableHeight = 0;
  /** Holds the time of the latest event, on the run's clock and on ours. */
  private latest = { seconds: 0, at: 0 };
  private ticking: NodeJS.Timeout | undefined;
  private isSharing = false;
  private flushing: NodeJS.Immediate | undefined;

  constructor(
    private readonly output: Screen,
    env: NodeJS.ProcessEnv = process.env,
  ) {
    this.isLive = Boolean(output.isTTY) && env.TERM !== 'dumb';
    this.hasColour = this.isLive && !env.NO_COLOR;
  }

  readonly onProgress = (event: Progress): void => {
    this.latest = { seconds: event.seconds, at: performance.now() };
    if (this.isLive && event.type === 'component') this.components.set(event.component.name, event.component);
    if (!this.hasTable || (event.type !== 'component' && event.type !== 'heartbeat'))
      this.unwritten.push(this.paint(progressLine(event), event.type === 'finding' ? 'yellow' : 'dim'));
    // A moment later, the command may be in the middle of a line.
    if (this.isSharing) this.flush();
    else this.flushing ??= setImmediate(() => this.flush());
  };

  /** While a deploy command writes there too, nothing can be redrawn, so there are plain lines. */
  yieldScreen(): void {
    this.isSharing = true;
    this.flush();
  }

  takeScreen(): void {
    this.isSharing = false;
    this.flush();
  }

  private get hasTable(): boolean {
    return this.isLive && !this.isSharing;
  }

  /** Leaves the table as it stands. */
  endProgress(): void {
    this.flush();
    clearTimeout(this.ticking);
    this.components.clear();
    this.tableHeight = 0;
  }

  showReport(report: Report, verbose = false): void {
    this.endProgress();
    const advisories = advisorySection(report);
    const [verdict, ...advice] = verdictLines(report);
    const remarks = [
      ...noteLines(report),
      ...(advisories
        ? (verbose ? [advisories.title, ...advisories.lines] : [`${advisories.title} (--verbose explains them)`]).map(
            (line) => this.paint(line, 'dim'),
          )
        : []),
    ];
    this.unwritten = [
      ...failureSections(report).flatMap(({ title, lines }) => ['', this.paint(title, 'red'), ...lines]),
      ...(remarks.length ? ['', ...remarks] : []),
      '',
      this.paint(this.paint(verdict, 'bold'), STATUS_COLOURS[report.status]),
      ...advice,
    ];
    this.flush();
  }

  private flush(): void {
    clearImmediate(this.flushing);
    this.flushing = undefined;
    const table = this.table();
    const erase = this.tableHeight ? `\x1b[${this.tableHeight}A\x1b[J` : '';
    const text = erase + [...this.unwritten, ...table].map((line) => `${line}\n`).join('');
    this.unwritten = [];
    this.tableHeight = table.length;
    if (text) this.output.write(text);
    clearTimeout(this.ticking);
    if (table.length) this.ticking = setTimeout(() => this.flush(), TICK).unref();
  }

  /** The table has to fit the window, because a line that wraps or scrolls away cannot be erased. */
  private table(): string[] {
    if (!this.components.size || !this.hasTable) return [];
    const seconds = this.latest.seconds + Math.floor((performance.now() - this.latest.at) / 1000);
    const all = [...this.components.values()].sort((a, b) => Number(a.phase === 'done') - Number(b.phase === 'done'));
    const shown = all.slice(0, Math.max(1, (this.output.rows || 24) - 4));
    const columns = (this.output.columns || 80) - 1;
    const nameWidth = Math.max(...['COMPONENT', ...shown.map(nameOf)].map(({ length }) => length));
    const width = Math.max(
      NARROWEST_CELL,
      Math.min(WIDEST_CELL, Math.floor((columns - nameWidth - OTHER_COLUMNS) / 2)),
    );
    const rows = [
      ['COMPONENT', 'EXPECTED', 'RUNNING', 'READY', `STATE AT ${duration(Math.floor(seconds))}`],
      ...shown.map((each) => cellsOf(each, width)),
    ];
    const widthOf = (column: number) => Math.max(...rows.map((row) => row[column]?.length ?? 0));
    const lines = rows.map((row, index) => {
      const line = clip(
        row
          .map((cell, column) => cell.padEnd(widthOf(column)))
          .join('  ')
          .trimEnd(),
        columns,
      );
      return this.paint(line, index ? PHASE_COLOURS[shown[index - 1]?.phase ?? 'done'] : 'bold');
    });
    return all.length > shown.length ? [...lines, `and ${all.length - shown.length} more`] : lines;
  }

  private paint(text: string, colour: Colour): string {
    return this.hasColour ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text;
  }
}

function nameOf({ name }: ComponentProgress): string {
  return clip(safeLine(name), WIDEST_CELL);
}

function cellsOf(component: ComponentProgress, width: number): string[] {
  const { expected, running, ready, desired, old_ready: old, phase } = component;
  const each = running.length > 1 ? Math.floor(width / 2) - 1 : width;
  const [wanted = '', ...found] = cutWhereTheyDiffer(
    [expected === ANY_VERSION ? '-' : expected, ...running].map(safeLine),
    each,
  );
  return [
    nameOf(component),
    wanted,
    clip(found.join(', '), width) || '-',
    `${ready}/${desired}${old ? ` +${old} old` : ''}`,
    phase,
  ];
}

/** Shortens long versions so that the part where they differ stays visible. A lone one keeps both its ends. */
function cutWhereTheyDiffer(versions: readonly string[], width: number): string[] {
  const [first = '', ...others] = unique(versions.filter((each) => each.length > width));
  const half = Math.floor(width / 2);
  const differsAt = [...first, ''].findIndex((letter, at) => others.some((each) => (each[at] ?? '') !== letter));
  return versions.map((each) => {
    if (each.length <= width) return each;
    if (!others.length) return `${each.slice(0, width - half - 1)}…${each.slice(-half)}`;
    const start = Math.min(differsAt - half + 2, each.length - width + 1);
    return clip(differsAt < width - 2 ? each : `…${each.slice(start)}`, width);
  });
}
