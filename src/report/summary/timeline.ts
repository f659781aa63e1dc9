import { clip } from '../../text/words.js';
import type { Phase, Report } from '../../types.js';

const MOST_WORKLOADS = 15;
const UNITS = [
  ['s', 1],
  ['m', 60],
] as const;
const STYLES: Record<Phase, string> = {
  waiting: 'done, ',
  rolling: 'active, ',
  settling: 'active, ',
  failing: 'crit, ',
  done: 'milestone, ',
};

/** A Mermaid Gantt chart of the workloads that took longest. Nothing if there was no wait to draw. */
export function timelineChart({ workloads, duration_seconds: end }: Report): string | undefined {
  const moving = workloads.filter(({ timeline }) => timeline.some((step) => step.phase !== 'done'));
  if (!moving.length || end < 1) return undefined;
  const shown = moving
    .sort((a, b) => (b.converged_seconds ?? end + 1) - (a.converged_seconds ?? end + 1))
    .slice(0, MOST_WORKLOADS);
  // Mermaid draws times of day in the viewer's time zone. Only seconds since 1970 read the same everywhere, so each
  // of those stands for one unit of the axis.
  const [unit, length] = UNITS.find(([, seconds]) => end <= 360 * seconds) ?? ['h', 3600];
  const onAxis = (seconds: number) => Math.round((seconds * 1000) / length);
  const sections = shown.flatMap(({ name, timeline }, index) => {
    // Mermaid has no escaping, and merges sections of one name.
    const twins = shown.slice(0, index).filter((each) => each.name === name).length;
    const label = `${clip(name, 24).replace(/[^\w.…-]/g, '_')}${twins ? ` ${twins + 1}` : ''}`;
    const bars = timeline.flatMap(({ seconds, phase }, at) => {
      const until = timeline[at + 1]?.seconds;
      if (phase === 'done' && until !== undefined) return [];
      const stop = phase === 'done' ? seconds : (until ?? end);
      // A label that does not fit its bar would lie across the next.
      const text = phase === 'done' || stop - seconds > end / 12 ? phase : '\u2800';
      return [`  ${text} :${STYLES[phase]}${at ? onAxis(seconds) : 0}, ${onAxis(stop)}`];
    });
    return [`  section ${label}`, ...bars];
  });
  const settings = {
    gantt: { displayMode: 'compact', leftPadding: 150, barHeight: 24, fontSize: 12, sectionFontSize: 12 },
  };
  const ticks = [1, 2, 5, 10, 15, 30].find((step) => end / length / step <= 12);
  const chart = [
    `---\nconfig: ${JSON.stringify(settings)}\n---`,
    'gantt',
    '  dateFormat x',
    `  axisFormat %s${unit}`,
    ...(ticks ? [`  tickInterval ${ticks}second`] : []),
    '  todayMarker off',
    ...sections,
  ];
  const more =
    moving.length > shown.length ? `\n\nThe ${shown.length} slowest of ${moving.length} workloads are drawn.` : '';
  return `\`\`\`mermaid\n${chart.join('\n')}\n\`\`\`${more}`;
}
