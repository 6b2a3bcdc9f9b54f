// Builds the parts of one peer and connects them.
import { type Account, Verifier } from '../cq/signing/signature.ts';
import { StreamBudget } from '../monitors/streams/budget.ts';
import type { HostedQuery } from '../monitors/streams/hosted-query.ts';
import { InputSources } from '../monitors/streams/inputs/input-sources.ts';
import { PublishedStreams } from '../monitors/streams/inputs/published.ts';
import { MEMORY_SHARE } from '../monitors/streams/limits.ts';
import type { StreamHost } from '../monitors/streams/stream-run.ts';
import { History } from '../monitors/watches/history.ts';
import { Poller } from '../monitors/watches/poller.ts';
import type { WatchHost } from '../monitors/watches/watch-run.ts';
import type { Courier } from '../notify/courier.ts';
import { Inbox } from '../notify/inbox.ts';
import { Outbox } from '../notify/outbox.ts';
import { Overlay } from '../overlay/overlay.ts';
import { PRESETS, type Preset } from '../overlay/timing.ts';
import type { Contact, Transport } from '../overlay/transport.ts';
import { type Demand, pledgedMemoryBytes } from '../partitioning/load.ts';
import type { Kind } from '../replication/entry.ts';
import { Handover } from '../replication/handover.ts';
import { entryKinds } from '../replication/kinds/all.ts';
import { INBOX } from '../replication/kinds/outbox-entry.ts';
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
import { type OverlayReport, withBuiltInSources } from './executor/built-in-sources.ts';
import { Executor } from './executor/executor.ts';
import { startRun } from './executor/runs.ts';
import { SecondOpinion } from './executor/second-opinion.ts';
import { Catalogue } from './initiator/catalogue.ts';
import { Initiator } from './initiator/initiator.ts';
import { Installer } from './initiator/installer.ts';
import { Quota } from './initiator/quota.ts';
import { Bidder } from './matching/bidder.ts';
import { Matcher } from './matching/matcher.ts';
import { Names } from './matching/names.ts';
import { Owner } from './owner/owner.ts';
import { serveInspection } from './reports/inspection.ts';
import { Reporter } from './reports/reporter.ts';
import { WORKLOAD } from './reports/survey.ts';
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

export class Roles {
  readonly donor: Donor;
  readonly overlay: Overlay;
  readonly store: Store;
  readonly repair: Repair;
  readonly handover: Handover;
  readonly roster: Roster;
  readonly names: Names;
  readonly owner: Owner;
  readonly history: History;
  readonly poller: Poller;
  readonly published: PublishedStreams;
  readonly budget: StreamBudget<HostedQuery>;
  readonly inbox: Inbox;
  readonly outbox: Outbox;
  readonly executor: Executor;
  readonly secondOpinion: SecondOpinion;
  readonly catalogue: Catalogue;
  readonly installer: Installer;
  readonly initiator: Initiator;
  readonly reporter: Reporter;

  constructor({ name, account, donation, rf, replication, preset }: PeerOptions, world: World) {
    const { storage, courier, extractor } = world;
    const tasks = new Tasks(world);
    const fetcher = withBuiltInSources(world.fetcher, () => this.overlayReport());

    this.donor = new Donor(donation, world.machine, storage);
    const { governor } = this.donor;
    const settings = { name, donation: governor.donation, rf, timing: PRESETS[preset] };
    const overlay = new Overlay(settings, world.transport, storage, tasks);
    const store = new Store(storage, world.kinds ?? entryKinds(new Verifier()), tasks.clock);
    const replicator = new Replicator(overlay, store);
    const roster = new Roster(store);
    this.overlay = overlay;
    this.store = store;
    this.roster = roster;
    this.repair = new Repair(overlay, replicator);
    this.handover = new Handover(overlay, replicator, (key) => this.executor.isAppointed(key));

    this.names = new Names(overlay, replicator);
    const matcher = new Matcher(overlay, this.names);
    const owner = new Owner(overlay, replicator, roster, matcher);
    this.owner = owner;

    this.history = new History(replicator, tasks.clock);
    const poller = new Poller({ fetcher, extractor }, tasks, {
      absences: () => this.executor.absences(),
      confirmed: () => this.executor.confirmed(),
      note: (group, reading) => this.history.note(group, reading),
      secondOpinion: (watchers) => this.secondOpinion.onSource(watchers.map(({ key }) => key)),
    });
    this.poller = poller;

    const logs = new Logs(overlay, replicator);
    const published = new PublishedStreams(logs, tasks);
    const inputSources = new InputSources({ tasks, poller, published, live: world.live });
    this.published = published;
    const memoryBytes = pledgedMemoryBytes(governor.pledge, world.machine.resources());
    this.budget = new StreamBudget(tasks, MEMORY_SHARE * memoryBytes);

    this.inbox = new Inbox(logs, tasks);
    const outbox = new Outbox({
      store,
      backlog: roster.backlog,
      inbox: this.inbox,
      courier,
      tasks,
      senderOf: (key) => this.executor.senderOf(key),
      save: (entries) => this.executor.save(entries),
      secondOpinion: (...trial) => this.secondOpinion.onTarget(...trial),
    });
    this.outbox = outbox;

    const isDeferred = replication === 'deferred';
    const capacity = (): ReturnType<typeof governor.capacity> => governor.capacity(this.demand());
    const bidder = new Bidder({
      overlay,
      poller,
      inputSources,
      fetcher,
      courier,
      capacity,
      budget: this.budget,
    });
    const host: WatchHost & StreamHost = {
      tasks,
      poller,
      replicator,
      inputSources,
      published,
      budget: this.budget,
      spill: world.spill,
      save: (parts) => this.executor.save(parts),
      commit: (run, step) => this.executor.commit(run, step),
      restart: (run) => this.executor.restart(run),
      awaitingInbox: (key) => roster.backlog.waitingFor(key, INBOX).length,
      secondOpinion: (key) => this.secondOpinion.onSource([key]),
    };
    this.executor = new Executor({
      overlay,
      replicator,
      roster,
      outbox,
      isDeferred,
      startRun: (key, cq, opened) => startRun(key, cq, opened, name, host),
    });
    this.secondOpinion = new SecondOpinion({
      overlay,
      roster,
      matcher,
      owner,
      bidder,
      poller,
      inputSources,
      courier,
    });
    serveInspection(overlay.rpc, this.executor, this.history, outbox);
    overlay.rpc.handle(WORKLOAD, () => this.workload());

    const catalogue = new Catalogue(account.id, replicator);
    const installer = new Installer(overlay, replicator);
    this.catalogue = catalogue;
    this.installer = installer;
    const quota = new Quota(overlay, store, catalogue.shards);
    this.initiator = new Initiator({
      account,
      overlay,
      catalogue,
      installer,
      matcher,
      quota,
      published,
    });
    this.reporter = new Reporter({ overlay, replicator, catalogue, installer });
  }

  demand(): Demand {
    return {
      fetchesPerSecond: this.poller.fetchesPerSecond,
      cqs: this.executor.executions.size,
      ...this.budget.pressure,
    };
  }

  workload(): { load: number; executing: number; owned: number } {
    const demand = this.demand();
    return {
      load: this.donor.governor.load(demand),
      executing: demand.cqs,
      owned: this.owner.countOwned(),
    };
  }

  overlayReport(): OverlayReport {
    const { membership } = this.overlay;
    const alive = membership.alive().length;
    return {
      alive: alive + 1,
      suspect: membership.others().length - alive,
      dead: membership
        .missing()
        .map(({ name }) => name)
        .sort(),
      replicasShort: this.repair.replicasShort,
    };
  }
}
