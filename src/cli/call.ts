import { invalidArgument, quote } from '../errors.js';
import { createClient, type Client, type SlotwiseError } from '../index.js';
import { Roster } from '../operations/survey/roster.js';
import { ExitCode, type Command, type Invocation } from './command.js';
import { confirm, YES_FLAG } from './confirm.js';
import { hazardOf } from './hazards.js';
import { formatReply, replyToJson } from './reply.js';
import { readTarget } from './target.js';

type ServerCommand = Awaited<ReturnType<Client['describe']>>;

/** One run of `slotwise call`. */
class Call {
  private readonly words: string[];
  private readonly roster: Roster;
  private readonly exact: Client<Buffer, bigint>;

  constructor(
    private readonly invocation: Invocation,
    private readonly redis: Client,
  ) {
    this.words = invocation.args.slice(1);
    this.roster = new Roster(redis);
    this.exact = redis.with({ binary: true, bigint: true });
  }

  async run(): Promise<ExitCode> {
    const [name, ...args] = this.words;
    const command = await this.redis.describe(this.words);
    if (this.invocation.has('all')) return this.onEveryNode(command);
    const named = this.invocation.text('node');
    if (named !== undefined) return this.onNode((await this.roster.find(named)).address);
    const isRouted =
      !command.known ||
      command.findKeys(args).length > 0 ||
      command.spread !== undefined ||
      command.id === 'scan';
    if (!isRouted) return this.onNode(await this.nodeOfSeed(command));
    await this.redis.connect();
    const reached = this.redis.nodes(command.spread === 'all' ? undefined : 'primary');
    await this.confirm(reached.map(({ address }) => address));
    // Its one reply would not show that.
    if (command.spread === 'all' && command.merge === 'all_succeeded' && reached.length > 1)
      console.error(`slotwise: sending it to all ${reached.length} nodes. --node chooses one.`);
    return this.show(await this.exact.call(name, args));
  }

  /** The node that the seed names, for a command that is about one node. */
  private async nodeOfSeed({ name }: ServerCommand): Promise<string> {
    const { ring, hasSentinels } = this.redis.router.topology;
    const { seeds } = this.roster;
    if (ring !== undefined || (seeds.length > 1 && !hasSentinels && hazardOf(this.words)))
      throw invalidArgument(
        `${name} is about one node, and the seed names several. Choose with --node or --all.`,
      );
    if (hasSentinels) return (await this.redis.connect()).nodes('primary')[0].address;
    for (const seed of seeds.slice(0, -1))
      if (await seed.call('PING').catch(() => false)) return seed.address;
    return seeds.at(-1)!.address;
  }

  private async onNode(address: string): Promise<ExitCode> {
    await this.confirm([address]);
    return this.show(await this.send(address));
  }

  private async onEveryNode({ writes }: ServerCommand): Promise<ExitCode> {
    // A replica would refuse a write, and gets it from its primary anyway.
    const addresses = (await this.roster.list())
      .filter(({ role }) => !writes || role === 'primary')
      .map(({ server }) => server.address);
    await this.confirm(addresses);
    const replies = await Promise.all(
      addresses.map((address) => this.send(address).catch((error: unknown) => error)),
    );
    const { ring } = this.redis.router.topology;
    const labelled: [string, unknown][] = [
      ...addresses.map((address, at): [string, unknown] => [address, replies[at]]),
      ...(ring?.vacancies ?? []).map((slot): [string, unknown] => [
        ring!.nameOf(slot),
        new Error(ring!.explainVacancy(slot)),
      ]),
    ];
    this.show(Object.fromEntries(labelled));
    return labelled.some(([, reply]) => reply instanceof Error) ? ExitCode.Failed : ExitCode.Done;
  }

  private send(address: string): Promise<unknown> {
    const [name, ...args] = this.words;
    return this.exact
      .node(address)
      .call(name, args)
      .catch((error: SlotwiseError) => {
        // A server that stops gives no reply.
        const isSent = error.code === 'CONNECTION_LOST' && error.outcome === 'unknown';
        if (isSent && name.toLowerCase() === 'shutdown') return 'OK';
        throw error;
      });
  }

  private async confirm(addresses: string[]): Promise<void> {
    const effect = hazardOf(this.words);
    if (effect === undefined) return;
    const warning = `${quote(this.words.join(' '))} ${effect} ${addresses.join(', ')}.`;
    await confirm(this.invocation, warning, 'Pass --yes before the seed');
  }

  private show(reply: unknown): ExitCode {
    // A script that reads one value gets its exact bytes.
    if (Buffer.isBuffer(reply) && !process.stdout.isTTY && !this.invocation.has('json'))
      process.stdout.write(Buffer.concat([reply, Buffer.from('\n')]));
    else this.invocation.print(replyToJson(reply), () => formatReply(reply));
    return ExitCode.Done;
  }
}

async function call(invocation: Invocation): Promise<ExitCode> {
  if (invocation.has('all') && invocation.has('node'))
    throw invalidArgument('Give --node or --all, not both.');
  const { seeds, options } = await readTarget(invocation.args[0], invocation.access);
  const redis = createClient(seeds, options);
  return new Call(invocation, redis).run().finally(() => redis.destroy());
}

export const callCommand: Command = {
  name: 'call',
  args: ['SEED', 'COMMAND…'],
  summary: 'Run one command on the right nodes. Options go before it',
  example: 'call 10.0.0.1:6379 MGET user:1 user:2',
  flags: {
    node: { value: 'NODE', help: 'Send it to this node alone' },
    all: { help: 'Send it to every node, and label each reply' },
    ...YES_FLAG,
  },
  verbatimFrom: 2,
  run: call,
};
