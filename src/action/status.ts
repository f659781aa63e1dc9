import { readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import * as core from '@actions/core';
import { oneLine } from '../report/sentences.js';
import { safeLine } from '../text/safe.js';
import { messageOf } from '../text/words.js';
import type { Report } from '../types.js';
import {
  type CallFailure,
  type Destination,
  type DestinationName,
  destinationsIn,
  failureOf,
  openDestination,
  type StatusInputs,
  type Update,
  updateFor,
} from './github.js';
import { warn } from './log.js';

const DELIVERY_STATE = 'owed-status';
const PENDING: Update = { state: 'pending', description: 'Waiting for the rollout.' };
const TRIES = 4;
/** GitHub may take 10 s over a reply. */
const REQUEST_TIMEOUT = 12_000;
/** A call that got no clear answer may be carried out this long after it was sent. */
const MAY_LAND_FOR = 30_000;
/** The step and the post step may each spend this long on posting. A rollback may be waiting for the step. */
const STEP_BUDGET = 20_000;
const POST_BUDGET = 90_000;
/** A cancelled step has a few seconds before it is killed, and the post step can try again. */
const AFTER_CANCEL = 1200;

/** Holds what is left to post. It is saved at every change, so that the post step can go on if this step is killed. */
interface Delivery {
  /** In a nested composite action, the runner gives the post step the inputs of another action. */
  inputs: StatusInputs;
  verdict: Update;
  /** These destinations have neither taken the verdict nor refused it for good. */
  unsent: DestinationName[];
  /** Until this time GitHub may still store an unanswered "pending", which would replace the verdict. */
  pendingUntil: Partial<Record<DestinationName, number>>;
  /** A rate limit applies to the token, and therefore to both destinations. */
  pause?: { until: number; why: string };
}

interface RetryLimits {
  deadline: number;
  /** Ends a call that is under way. */
  signal: AbortSignal;
  /** Ends only the pauses between calls. */
  noMoreTries?: AbortSignal;
}

/** Posts "pending" and then the verdict, and makes sure that the verdict stays last. A failure is only a warning. */
export class StatusReporter {
  private readonly hasVerdict = new AbortController();
  private readonly givenUp = new AbortController();
  private readonly pendingGivenUp = new AbortController();
  private pendingCalls = new Map<DestinationName, Promise<void>>();
  private delivery: Delivery;

  constructor(values: StatusInputs, cancelled?: AbortSignal) {
    const { 'commit-status': label, sha, 'deployment-id': id, 'github-token': token } = values;
    const inputs = { 'commit-status': label, sha, 'deployment-id': id, 'github-token': token };
    const verdict = updateFor('ERROR', 'ERROR: The run ended before a verdict.');
    this.delivery = { inputs, verdict, unsent: destinationsIn(inputs), pendingUntil: {} };
    cancelled?.addEventListener('abort', () => {
      setTimeout(() => this.pendingGivenUp.abort(), AFTER_CANCEL / 3).unref();
      setTimeout(() => this.givenUp.abort(), AFTER_CANCEL).unref();
    });
  }

  private get names(): DestinationName[] {
    return destinationsIn(this.delivery.inputs);
  }

  /** Posts "pending" in the background. */
  begin(): void {
    if (!this.names.length) return;
    // The runner's debug log shows what is saved.
    if (this.delivery.inputs['github-token']) core.setSecret(this.delivery.inputs['github-token']);
    this.save();
    // If a destination cannot be opened, that is reported when the verdict is posted.
    this.pendingCalls = new Map(this.names.map((name) => [name, this.postPending(name).catch(() => {})]));
  }

  async settle(report: Report): Promise<void> {
    if (!this.names.length) return;
    this.delivery.verdict = updateFor(report.status, oneLine(report));
    this.save();
    this.hasVerdict.abort();
    await this.deliver(STEP_BUDGET, 'The post step tries again.');
    if (this.names.every((name) => this.isSettled(name))) forgetDelivery();
  }

  /** Lets the post step post what the main step could not. */
  async finishDelivery(): Promise<void> {
    const delivery = core.getState(DELIVERY_STATE);
    if (!delivery) return;
    this.delivery = JSON.parse(delivery) as Delivery;
    await this.deliver(POST_BUDGET, 'Run the job again to set it.');
  }

  private async postPending(name: DestinationName): Promise<void> {
    const destination = await openDestination(name, this.delivery.inputs);
    const { pendingUntil } = this.delivery;
    const limits = { deadline: Infinity, signal: this.pendingGivenUp.signal, noMoreTries: this.hasVerdict.signal };
    const failure = await this.retrying(limits, async (signal) => {
      const before = pendingUntil[name];
      // This is saved first, because the step may be killed during the call.
      pendingUntil[name] = Date.now() + MAY_LAND_FOR;
      this.save();
      try {
        await destination.post(PENDING, signal);
        pendingUntil[name] = before;
      } catch (error) {
        if (failureOf(error).type !== 'unsure') pendingUntil[name] = before;
        throw error;
      } finally {
        this.save();
      }
    });
    if (failure && !this.hasVerdict.signal.aborted)
      core.info(
        safeLine(`The ${name} could not be set to pending: ${failure.message}. ${adviceOn(failure, destination)}`),
      );
  }

  private async deliver(budget: number, whatNext: string): Promise<void> {
    const { delivery } = this;
    const deadline = Date.now() + budget;
    const limits = { deadline, signal: AbortSignal.any([this.givenUp.signal, AbortSignal.timeout(budget)]) };
    const warnOf = (name: DestinationName, why: string, advice = '') =>
      warn(
        `The ${name} could not be set to ${delivery.verdict.state}: ${why}. ${advice && `${advice} `}The verdict is not affected.`,
      );

    const deliverTo = async (name: DestinationName) => {
      // The verdict must arrive after "pending".
      await this.pendingCalls.get(name);
      if (this.isSettled(name)) return;
      const destination = await openDestination(name, delivery.inputs);
      const failure =
        (await this.postVerdict(name, destination, limits)) ?? (await this.keepVerdictLast(name, destination, limits));
      if (failure)
        warnOf(name, failure.message, failure.type === 'refused' ? adviceOn(failure, destination) : whatNext);
    };
    await Promise.all(
      this.names.map((name) =>
        deliverTo(name).catch((error) => {
          this.giveUpOn(name);
          warnOf(name, messageOf(error));
        }),
      ),
    );
  }

  private async postVerdict(
    name: DestinationName,
    destination: Destination,
    limits: RetryLimits,
  ): Promise<CallFailure | undefined> {
    if (!this.delivery.unsent.includes(name)) return undefined;
    const failure = await this.retrying(limits, (signal) => destination.post(this.delivery.verdict, signal));
    if (failure?.type === 'refused') this.giveUpOn(name);
    if (!failure) this.markSent(name);
    return failure;
  }

  /** Waits until no "pending" can arrive any more, and repeats the verdict if one has covered it. */
  private async keepVerdictLast(
    name: DestinationName,
    destination: Destination,
    limits: RetryLimits,
  ): Promise<CallFailure | undefined> {
    const until = this.delivery.pendingUntil[name];
    if (!until || !(await waitUntil(until, limits))) return undefined;
    // Reading first avoids replacing a status that a later step or run has posted.
    let isCovered: boolean | undefined;
    await this.retrying(limits, async (signal) => {
      isCovered = await destination.showsPending(signal);
    });
    if (isCovered === false) return undefined;
    this.delivery.unsent = [...this.delivery.unsent, name];
    this.save();
    return this.postVerdict(name, destination, limits);
  }

  /** Returns the last failure, or undefined if the call succeeded. */
  private async retrying(
    limits: RetryLimits,
    call: (signal: AbortSignal) => Promise<unknown>,
  ): Promise<CallFailure | undefined> {
    let failure: CallFailure = { type: 'unsure', message: 'the step ran out of time', pause: 0 };
    for (let tried = 0; tried < TRIES; tried++) {
      if (!(await waitUntil(Date.now() + (tried && 125 * 2 ** tried), limits))) break;
      // The other destination's call may lengthen the pause meanwhile.
      for (let { pause } = this.delivery; pause && pause.until > Date.now(); { pause } = this.delivery) {
        if (!(await waitUntil(pause.until, limits))) return { type: 'rate-limited', message: pause.why, pause: 0 };
      }
      const timeout = AbortSignal.timeout(REQUEST_TIMEOUT);
      try {
        await call(AbortSignal.any([limits.signal, timeout]));
        return undefined;
      } catch (error) {
        failure = failureOf(error);
        if (timeout.aborted || limits.signal.aborted) failure.message = 'GitHub did not answer in time';
      }
      if (failure.type === 'refused') break;
      const until = Date.now() + failure.pause;
      if (failure.pause && until > (this.delivery.pause?.until ?? 0)) {
        this.delivery.pause = { until, why: failure.message };
        this.save();
      }
    }
    return failure;
  }

  private isSettled(name: DestinationName): boolean {
    return !this.delivery.unsent.includes(name) && !this.delivery.pendingUntil[name];
  }

  private giveUpOn(name: DestinationName): void {
    this.delivery.pendingUntil[name] = undefined;
    this.markSent(name);
  }

  private markSent(name: DestinationName): void {
    this.delivery.unsent = this.delivery.unsent.filter((each) => each !== name);
    this.save();
  }

  private save(): void {
    core.saveState(DELIVERY_STATE, this.delivery);
  }
}

/**
 * The saved delivery holds the token, in a file that the job's later steps can read. The file's other entries stay,
 * because the post step needs them to stop a command and to remove its kubeconfig.
 */
function forgetDelivery(): void {
  const path = process.env.GITHUB_STATE;
  const entries = new RegExp(String.raw`^${DELIVERY_STATE}<<(\S+)$.*?^\1\s*`, 'gms');
  if (path) writeFileSync(path, readFileSync(path, 'utf8').replace(entries, ''));
}

function adviceOn({ type, status, message }: CallFailure, destination: Destination): string {
  return type === 'refused' && status ? destination.adviceFor(status, message) : '';
}

/** Returns false at once if the limits would leave no time for a call afterwards. */
async function waitUntil(time: number, { deadline, signal, noMoreTries }: RetryLimits): Promise<boolean> {
  if (time <= Date.now()) return !signal.aborted;
  if (time + 1000 > deadline) return false;
  return sleep(time - Date.now(), true, { signal: noMoreTries ?? signal }).catch(() => false);
}
