// Builds the parts of one peer. Each is made only from those before it, so read it from the top.
import { type Account, Verifier } from '../cq/signing/signature.ts';
import { StreamBudget } from '../monitors/streams/budget.ts';
import type { HostedQuery } from '../monitors/streams/hosted-query.ts';
import { InputSources } from '../monitors/streams/inputs/input-sources.ts';
import { PublishedStreams } from '../monitors/streams/inputs/published.ts';
import { MEMORY_SHARE } from '../monitors/streams/limits.ts';
import { History } from '../monitors/watches/history.ts';
import { Poller } from '../monitors/watches/poller.ts';
import type { Courier } from '../notify/courier.ts';
import { Inbox } from '../notify/inbox.ts';
import { Outbox } from '../notify/outbox.ts';
import { Overlay } from '../overlay/overlay.ts';
import { PRESETS, type Preset } from '../overlay/timing.ts';
import type { Contact, Transport } from '../overlay/transport.ts';
import { type Capacity, type Demand, pledgedMemoryBytes } from '../partitioning/load.ts';
import type { Kind } from '../replication/entry.ts';
import { Handover } from '../replication/handover.ts';
import { entryKinds } from '../replication/kinds/all.ts';
import { Logs } from '../replication/log/logs.ts';
import { Repair } from '../replication/repair.ts';
import { Replicator } from '../replication/replicator.ts';
import { Store } from '../replication/store.ts';
import type { Clock } from '../runtime/clock.ts';
import type { Log } from '../runtime/log.ts';
import type { Machine } from '../runtime/machine.ts';
import type { Random } from '../runtime/random.ts';
import type { SpillDisks } from '../runtime/spill-disk.ts';
import type { Storage } from '../runtime/storage.ts';
import { Tasks } from '../runtime/tasks.ts';
import type { Extractor } from '../sources/extraction/extractor.ts';
import type { Fetcher } from '../sources/fetcher.ts';
import type { LiveSources } from '../sources/live/live-sources.ts';
import { Donor } from './donor.ts';
import { overlayReportOf, withBuiltInSources } from './executor/built-in-sources.ts';
import { Claims } from './executor/claims.ts';
import { Committer } from './executor/committer.ts';
import { Executions } from './executor/executions.ts';
import { Executor } from './executor/executor.ts';
import { FreezeGuard } from './executor/freeze-guard.ts';
import { serveTrials } from './executor/serve-trials.ts';
import { Trials } from './executor/trials.ts';
import { createWriter } from './executor/writer.ts';
import { Catalogue } from './initiator/catalogue.ts';
import { Initiator } from './initiator/initiator.ts';
import { Installer } from './initiator/installer.ts';
import { Quota } from './initiator/quota.ts';
import { Bidder } from './matching/bidder.ts';
import { Matcher } from './matching/matcher.ts';
import { Names } from './matching/names.ts';
import { Unreachable } from './matching/unreachable.ts';
import { Owner } from './owner/owner.ts';
import { serveInspection } from './reports/inspection.ts';
import { Reporter } from './reports/reporter.ts';
import { WORKLOAD, type Workload } from './reports/survey.ts';
import { Roster } from './roster.ts';

/** Everything outside the protocol: real in a daemon, virtual in the simulator. */
export interface World {
  readonly clock: Clock;
  readonly random: Random;
  readonly log: Log;
  readonly storage: Storage;
  readonly transport: Transport;
  readonly fetcher: Fetcher;
  readonly extractor: Extractor;
  readonly live: LiveSources;
  readonly courier: Courier;
  readonly machine: Machine;
  readonly spill: SpillDisks;
  /** For the simulator, whose peers share one verifier, and which breaks merges to test its checkers. */
  readonly kinds?: readonly Kind[];
}

export interface PeerOptions {
  readonly name: string;
  readonly account: Account;
  readonly donation: number | 'auto';
  readonly rf: number;
  readonly replication: 'eager' | 'deferred';
  readonly preset: Preset;
  /** From an invite. A peer that has met no other yet fails to start unless one of them answers. */
  readonly join?: readonly Contact[];
}

/** The parts that start and stop, or that clients and the simulator's checkers look at. */
export interface Roles {
  readonly overlay: Overlay;
  readonly donor: Donor;
  readonly store: Store;
  readonly roster: Roster;
  readonly repair: Repair;
  readonly handover: Handover;
  readonly published: PublishedStreams;
  readonly inbox: Inbox;
  readonly names: Names;
  readonly owner: Owner;
  readonly executions: Executions;
  readonly outbox: Outbox;
  readonly committer: Committer;
  readonly history: History;
  readonly poller: Poller;
  readonly budget: StreamBudget<HostedQuery>;
  readonly executor: Executor;
  readonly catalogue: Catalogue;
  readonly installer: Installer;
  readonly initiator: Initiator;
  readonly reporter: Reporter;
  demand(): Demand;
  workload(): Workload;
}

/** `halted` aborts when the peer ends. */
export function wire(options: PeerOptions, world: World, halted: AbortSignal): Roles {
  const { name, account, rf } = options;
  const { storage, transport, courier, extractor, machine, live, spill } = world;
  const tasks = new Tasks(world);

  // A place on the ring.
  const donor = new Donor(options.donation, machine, storage);
  const { governor } = donor;
  const settings = { name, donation: governor.donation, rf, timing: PRESETS[options.preset] };
  const overlay = new Overlay(settings, transport, storage, tasks);
  const { self } = overlay;

  // Replicated entries and logs.
  const store = new Store(storage, world.kinds ?? entryKinds(new Verifier()), tasks.clock);
  const replicator = new Replicator(overlay, store);
  const roster = new Roster(store);
  const { backlog } = roster;
  const repair = new Repair(overlay, replicator);
  const handover = new Handover(overlay, replicator, (key) => roster.executorOf(key) === self.peer);
  const logs = new Logs(overlay, replicator);
  const published = new PublishedStreams(logs, tasks);
  const inbox = new Inbox(logs, tasks);

  // The owner chooses executors.
  const names = new Names(overlay, replicator);
  const matcher = new Matcher(overlay, names);
  const owner = new Owner(overlay, replicator, roster, matcher);

  // Which CQs this peer executes, and how it finds out that another peer should.
  const executions = new Executions();
  const claims = new Claims(overlay, replicator, roster);
  const freezes = new FreezeGuard(overlay, claims, executions);
  const unreachable = new Unreachable(tasks);
  const trials = new Trials({ overlay, replicator, roster, matcher, unreachable });

  // The output of runs is stored, and then sent.
  const save = createWriter(overlay, replicator, options.replication === 'deferred');
  const outbox = new Outbox({
    tasks,
    store,
    backlog,
    executions,
    freezes,
    save,
    inbox,
    courier,
    trials,
    halted,
  });
  const committer = new Committer({
    self: self.peer,
    tasks,
    store,
    roster,
    executions,
    freezes,
    save,
    outbox,
  });

  // The input of runs, and the room that they have.
  const fetcher = withBuiltInSources(world.fetcher, () => overlayReportOf(overlay, repair));
  const history = new History(replicator, tasks.clock);
  const poller = new Poller({ tasks, fetcher, extractor, freezes, trials, history });
  const inputSources = new InputSources({ tasks, poller, published, live });
  const memoryBytes = pledgedMemoryBytes(governor.pledge, machine.resources());
  const budget = new StreamBudget<HostedQuery>(tasks, MEMORY_SHARE * memoryBytes);

  // The executor starts and ends runs.
  const services = {
    tasks,
    poller,
    inputSources,
    published,
    trials,
    budget,
    spill,
    replicator,
    save,
    committer,
    backlog,
  };
  const executor = new Executor({
    self,
    tasks,
    store,
    roster,
    executions,
    claims,
    outbox,
    services,
  });

  // The initiator posts the account's CQs, and the reporter lists them.
  const catalogue = new Catalogue(account.id, replicator);
  const installer = new Installer(overlay, replicator);
  const quota = new Quota(overlay, store, catalogue.shards);
  const initiator = new Initiator({
    account,
    overlay,
    catalogue,
    installer,
    matcher,
    quota,
    published,
  });
  const reporter = new Reporter({ overlay, replicator, catalogue, installer });

  // What this peer tells others about its work.
  const demand = (): Demand => ({
    fetchesPerSecond: poller.fetchesPerSecond,
    cqs: executions.claimed.size,
    ...budget.pressure,
  });
  const workload = (): Workload => ({
    load: governor.load(demand()),
    executing: executions.claimed.size,
    owned: owner.countOwned(),
  });
  const capacity = (): Capacity => governor.capacity(demand());
  const bidder = new Bidder({
    overlay,
    poller,
    inputSources,
    fetcher,
    courier,
    budget,
    unreachable,
    capacity,
  });
  serveTrials({ overlay, bidder, poller, inputSources, courier, halted });
  serveInspection(overlay.rpc, executions, history, outbox);
  overlay.rpc.handle(WORKLOAD, workload);

  return {
    overlay,
    donor,
    store,
    roster,
    repair,
    handover,
    published,
    inbox,
    names,
    owner,
    executions,
    outbox,
    committer,
    history,
    poller,
    budget,
    executor,
    catalogue,
    installer,
    initiator,
    reporter,
    demand,
    workload,
  };
}
