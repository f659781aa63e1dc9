import type { Criteria, Manifest, Rendered } from '../../judge/criteria.js';
import type { Judgement } from '../../judge/judge.js';
import { isMissing } from '../../judge/status/components.js';
import { INCLUDABLE_KINDS } from '../../judge/status/kinds/index.js';
import { nameOf } from '../../judge/versions/anchor.js';
import { titleOf, type Workload, workloadsIn } from '../../judge/workloads.js';
import { finding } from '../../model/errors.js';
import { type Image, parseImage } from '../../model/image.js';
import type { View } from '../../model/snapshot.js';
import { didYouMean, nearest } from '../../text/nearest.js';
import { some, unique } from '../../text/words.js';
import type { Finding } from '../../types.js';
import {
  type Hint,
  MOST_NEAR_MISSES,
  missingRepositories,
  runnersAmong,
  unfoundFinding,
  whyOutOfScope,
} from './hints.js';

interface Sighting {
  workload: Workload;
  reference: string;
  image: Image;
  name: string;
}

/** What is not found, each with its likely reason. */
export function missingFindings(
  { components, deploy: { missingWorkloads } }: Pick<Judgement, 'components' | 'deploy'>,
  criteria: Criteria,
  view: View,
): Finding[] {
  const missing = new Set(components.filter(isMissing).map((each) => each.name));
  if (!missing.size && !missingWorkloads.length) return [];
  const everything = workloadsIn(view, { kinds: unique([...INCLUDABLE_KINDS, ...criteria.kinds]) });
  const { expected } = criteria;
  return [
    ...(expected.type === 'manifest' ? missingComponents(missing, expected, criteria, everything) : []),
    ...(expected.type === 'images' ? missingRepositories(missing, expected, criteria, everything) : []),
    ...(expected.type === 'rendered' ? missingRendered(missing, expected, everything) : []),
    ...missingWorkloads.map((each, index) =>
      unfoundFinding(each, criteria, index < MOST_NEAR_MISSES ? everything : undefined),
    ),
  ];
}

function missingRendered(missing: ReadonlySet<string>, { workloads }: Rendered, everything: Workload[]): Finding[] {
  return workloads
    .filter((each) => missing.has(each.component))
    .map(({ component, kind, namespace, name, file }, index) => {
      const names = (index < MOST_NEAR_MISSES ? everything : [])
        .filter((each) => each.kind === kind && each.object.namespace === namespace)
        .map(({ object }) => object.name);
      const hint = names.includes(name)
        ? 'It exists, but outside the selector or as a part of another workload.'
        : didYouMean(name, names);
      return finding('workload-missing', `It is in ${file}, but was not found in the cluster. ${hint}`.trim(), {
        components: [component],
        object: { kind: kind.name, namespace, name },
        file,
      });
    });
}

function missingComponents(
  missing: ReadonlySet<string>,
  { aliases }: Manifest,
  criteria: Criteria,
  everything: Workload[],
): Finding[] {
  const runners = runnersAmong(everything, criteria);
  const sightings = everything.flatMap((workload) =>
    (workload.template?.containers ?? []).map(({ image: reference }): Sighting => {
      const image = parseImage(reference);
      return { workload, reference, image, name: nameOf(image, criteria.anchor).name };
    }),
  );
  const names = unique(sightings.map((each) => each.name)).sort();
  const unmatched = names.filter((name) => !runners.has(name));

  return [...missing].map((component, index) => {
    const [runner, wanted] = [runners.get(component), aliases.get(component) ?? component];
    const [reason, nextStep] = (runner && whyOutOfScope(runner, criteria)) ??
      (index < MOST_NEAR_MISSES ? hintFromImages(component, wanted, sightings, unmatched) : undefined) ?? [
        names.length ? `The images here are known as ${some(names, 10)}.` : '',
      ];
    return finding('component-missing', `No workload runs ${component}. ${reason}`.trim(), {
      components: [component],
      ...(nextStep && { next_step: nextStep }),
    });
  });
}

function hintFromImages(
  component: string,
  wanted: string,
  sightings: readonly Sighting[],
  unmatched: readonly string[],
): Hint | undefined {
  const shared = sightings.filter(({ name }) => name === wanted).map(({ workload }) => workload.object.name);
  if (shared.length && wanted !== component) {
    return [
      `Its image ${wanted} runs in ${some(shared)}, but a shared image goes to the key that the workload's name contains.`,
      "Name the key after a part of its workload's name.",
    ];
  }
  for (const { image, reference, name } of sightings) {
    const anchor = name !== wanted && reference.includes(wanted) ? anchorGiving(wanted, image) : undefined;
    if (anchor)
      return [
        `The image ${reference} is known as ${name}; with the anchor ${anchor} it would match.`,
        `Set anchor to ${anchor}, or write ${name} in the manifest.`,
      ];
  }
  const near = nearest(wanted, unmatched);
  if (near && near !== wanted) return [`Did you mean ${near}?`, `If so, write ${near} in the manifest.`];
  const namesake = sightings.find(({ workload, name }) => workload.object.name === component && name !== wanted);
  return (
    namesake && [
      `${titleOf(namesake.workload)} has that name, but a component is named after its image, which here is ${namesake.name}.`,
      `Write ${namesake.name} in the manifest, or set component-aliases to ${component}=${namesake.name}.`,
    ]
  );
}

/** The shortest anchor under which an image would be `wanted`, or lie below it. */
function anchorGiving(wanted: string, image: Image): string | undefined {
  const segments = [...(image.host ? [image.host] : []), ...image.path];
  for (let length = 1; length < segments.length; length++) {
    for (let start = segments.length - 1 - length; start >= 0; start--) {
      const anchor = segments.slice(start, start + length);
      if (`${nameOf(image, anchor).name}/`.startsWith(`${wanted}/`)) return anchor.join('/');
    }
  }
  return undefined;
}
