import type { Journal, PodHistory } from '../../judge/journal.js';
import type { Pod } from '../../model/objects.js';
import { isReady, statusOf } from '../../model/pods.js';

export function notePod({ pods }: Journal, previous: Pod, next: Pod, seenAt: number | undefined): void {
  const known = pods.get(next.uid);
  // A busy kubelet reports a start seconds late, and the crash that follows just as late. Its own times hide that delay.
  const upSeenAt = isReady(next) ? (stayedUp(previous, next) ? known?.upSeenAt : seenAt) : undefined;
  const pullErrors = pullErrorsOf(previous, next, known);
  if (upSeenAt || pullErrors) pods.set(next.uid, { upSeenAt, pullErrors });
  else pods.delete(next.uid);
}

function stayedUp(previous: Pod, next: Pod): boolean {
  return (
    isReady(previous) &&
    next.status.containers.every((each) => each.runningSince === statusOf(previous, each.name)?.runningSince)
  );
}

/** Older kubelets give the cause in ErrImagePull only, and drop it for the back-off that follows. */
function pullErrorsOf(previous: Pod, next: Pod, known: PodHistory | undefined): PodHistory['pullErrors'] {
  const errors = next.status.containers.flatMap(({ name, image, waiting }) => {
    const before = statusOf(previous, name);
    if (waiting?.reason !== 'ImagePullBackOff' || !before || before.image !== image) return [];
    const error = before.waiting?.reason === 'ErrImagePull' ? before.waiting.message : known?.pullErrors?.[name];
    return error ? [[name, error]] : [];
  });
  return errors.length ? Object.fromEntries(errors) : undefined;
}
