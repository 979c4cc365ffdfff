// What the model claims that servers do. Each script runs on the model and on real servers.
// `source` owns the slot of {b}, `replica` copies it, and `target` is another primary.

const SLOT = 3300;
const BUSY =
  /^-BUSY \w+ is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE.\|$/;
const TRYAGAIN = '-TRYAGAIN Multiple keys request during rehashing of slot';
const IDENTITY = /id=(\d+) addr=(\S+) /;

const moved = (to) => `-MOVED ${SLOT} ${to.address}`;
const ask = (to) => `-ASK ${SLOT} ${to.address}`;

async function epochOf(wire, node) {
  const [, epoch] = await wire.say(
    'CLUSTER NODES',
    new RegExp(`${node.id} \\S+@(?:\\S+ ){5}(\\d+) `),
  );
  return Number(epoch);
}

async function waitsOnServer(stage, node, id) {
  await stage.open(node).sayUntil(`CLIENT LIST ID ${id}`, / flags=b /);
}

/** Sends a command that is not answered yet. */
async function block(stage, node, command) {
  const wire = stage.open(node);
  const [, id] = await wire.say('CLIENT INFO', IDENTITY);
  wire.send(command);
  await waitsOnServer(stage, node, id);
  return wire;
}

function check(condition, what) {
  if (!condition) throw new Error(`Expected that ${what}.`);
}

export const EXCHANGES = {
  async 'data commands and redirects'({ open, source, target }) {
    const [owner, other] = [open(source), open(target)];
    await owner.say('MSET {b}1 one {b}2 two', '+OK');
    await owner.say('MGET {b}1 {b}3', '*2|$3|one|$-1');
    await owner.say('GETRANGE {b}2 1 100', '$2|wo');
    await owner.say('PTTL {b}1', ':-1');
    await owner.say('RPUSH {b}list x', ':1');
    await owner.say('BLPOP {b}list 0.01', '*2|$7|{b}list|$1|x');
    await owner.say('BLPOP {b}list 0.01', '*-1');
    await owner.say('MGET b f', "-CROSSSLOT Keys in request don't hash to the same slot");
    await other.say('GET b', moved(source));
  },

  async transactions({ open, source, target }) {
    const [first, second, other] = [open(source), open(source), open(target)];
    await other.say('MULTI', '+OK');
    await other.say('SET b 1', moved(source));
    await other.say('EXEC', '-EXECABORT Transaction discarded because of previous errors.');
    for (const rival of [true, false]) {
      await first.say('WATCH b', '+OK');
      if (rival) await second.say('SET b 2', '+OK');
      await first.say('MULTI', '+OK');
      await first.say('SET b 3', '+QUEUED');
      await first.say('EXEC', rival ? '*-1' : '*1|+OK');
    }
  },

  async migration(stage) {
    const { open, source, target } = stage;
    const [from, to] = [open(source), open(target)];
    await from.say('MSET {b}left 1 {b}stayed 2', '+OK');
    const blocked = await block(stage, source, 'BLPOP {b}list 0');
    const finish = await stage.halfMove(SLOT, '{b}left', '{b}stayed');
    await from.say('GET {b}stayed', '$1|2');
    await from.say('GET {b}left', ask(target));
    await from.say('SET {b}new 1', ask(target));
    await from.say('MSET {b}left 3 {b}stayed 3', TRYAGAIN);
    await from.say('MULTI', '+OK');
    await from.say('SET {b}stayed 4', '+QUEUED');
    await from.say('EXISTS {b}absent', ask(target));
    await from.say('EXEC', '-EXECABORT Transaction discarded because of previous errors.');
    await to.say('GET {b}left', moved(source));
    await to.say('ASKING', '+OK');
    await to.say('GET {b}left', '$1|1');
    await to.say('GET {b}left', moved(source));
    await to.say('ASKING', '+OK');
    await to.say('MGET {b}left {b}stayed', TRYAGAIN);
    await to.say('ASKING', '+OK');
    await to.say('MULTI', '+OK');
    await to.say('GET {b}left', '+QUEUED');
    await to.say('EXEC', '*1|$1|1');
    await finish();
    await from.say('GET {b}stayed', moved(target));
    await to.say('GET {b}stayed', '$1|2');
    await blocked.hear(moved(target));
    check((await epochOf(to, target)) > (await epochOf(to, source)), 'the epoch has risen');
  },

  async replicas({ open, source, replica }) {
    const [primary, copy] = [open(source), open(replica)];
    await primary.say('SET b 1', '+OK');
    await primary.say('WAIT 1 0', ':1');
    await primary.say('WAIT 2 10', ':1');
    await copy.say('HELLO', /role\|\$7\|replica/);
    await copy.say('GET b', moved(source));
    await copy.say('READONLY', '+OK');
    await copy.say('GET b', '$1|1');
    await copy.say('SET b 2', moved(source));
    await copy.say('READWRITE', '+OK');
    await copy.say('GET b', moved(source));
    const epochs = [await epochOf(copy, replica), await epochOf(copy, source)];
    check(epochs[0] === epochs[1], "a replica shows its primary's epoch");
  },

  async 'a planned failover'(stage) {
    const { open, source, replica, until } = stage;
    const [old, successor] = [open(source), open(replica)];
    await old.say('SET b 1', '+OK');
    const blocked = await block(stage, source, 'BLPOP {b}list 0');
    const finish = await stage.beginFailover();
    const paused = await block(stage, source, 'SET b 2');
    await old.say('GET b', '$1|1');
    await finish();
    await paused.hear(moved(replica));
    await blocked.hear(/^-UNBLOCKED force unblock from blocking operation, instance state changed/);
    await until(() => blocked.closed);
    check(blocked.closed && !paused.closed, 'only the blocked connection is closed');
    await successor.say('HELLO', /role\|\$6\|master/);
    await successor.say('GET b', '$1|1');
  },

  async 'a primary that is cut off'(stage) {
    const { open, source, target, replica } = stage;
    const [old, other, successor] = [open(source), open(target), open(replica)];
    const before = await epochOf(old, source);
    await stage.cutOffAndReplace();
    await old.sayUntil('GET b', /^-CLUSTERDOWN The cluster is down\|$/);
    await old.say('CLUSTER INFO', /cluster_state:fail[^]*cluster_slots_pfail:[1-9]/);
    await old.say('CLUSTER SLOTS', new RegExp(`\\|:0\\|:5460\\|\\*4\\|[^*]*${source.id}`));
    await other.sayUntil('GET b', new RegExp(`^${moved(replica)}`));
    await successor.sayUntil('SET b 1', /^\+OK/);
    check((await epochOf(other, replica)) > before, 'the successor has a higher epoch');
    check((await epochOf(old, replica)) === before, 'the old primary has not heard of it');
    await stage.rejoin();
    await old.sayUntil('GET b', new RegExp(`^${moved(replica)}`));
  },

  async 'a busy node'(stage) {
    const [wire, transaction] = [stage.open(stage.source), stage.open(stage.source)];
    await transaction.say('MULTI', '+OK');
    await transaction.say('SET b 1', '+QUEUED');
    const finish = await stage.makeBusy();
    for (const command of ['GET b', 'PING', 'CLIENT INFO', 'CLIENT LIST ID 1', 'CLUSTER SLOTS'])
      await wire.say(command, BUSY);
    await wire.say('CLIENT KILL ID 1 ADDR none:1', BUSY);
    await wire.say('HELLO', /role/);
    await wire.say('WATCH b', '+OK');
    await wire.say('GET c', /^-MOVED/);
    await transaction.say('EXEC', /^-EXECABORT Transaction discarded because of: BUSY/);
    await finish();
    await wire.sayUntil('GET b', /^\$-1/);
  },

  async 'a node that is loading'(stage) {
    const wire = stage.open(stage.source);
    await stage.makeLoading();
    await wire.sayUntil('GET b', /^-LOADING \w+ is loading the dataset in memory/);
    await wire.say('HELLO', /role/);
    await wire.say('CLIENT INFO', IDENTITY);
    await wire.say('CLIENT KILL ID 1 ADDR none:1', ':0');
  },

  async 'killing a connection'({ open, source, until }) {
    const [killer, victim] = [open(source), open(source)];
    const [, id, address] = await victim.say('CLIENT INFO', IDENTITY);
    victim.write('*2\r\n$3\r\nGET\r\n$100\r\npart');
    await killer.sayUntil(`CLIENT LIST ID ${id}`, / flags=N [^]*qbuf=[1-9]/);
    await killer.say(`CLIENT KILL ID ${id} ADDR none:1`, ':0');
    await killer.say(`CLIENT KILL ID ${id} ADDR ${address}`, ':1');
    await until(() => victim.closed);
    check(victim.closed, 'the connection is closed');
    await killer.say(`CLIENT LIST ID ${id}`, '$0|');
  },

  async 'unblocking a connection'(stage) {
    const [helper, blocked] = [stage.open(stage.source), stage.open(stage.source)];
    const [, id] = await blocked.say('CLIENT INFO', IDENTITY);
    await helper.say(`CLIENT UNBLOCK ${id} ERROR`, ':0');
    blocked.send('BLPOP b 0');
    await waitsOnServer(stage, stage.source, id);
    await helper.say(`CLIENT UNBLOCK ${id} ERROR`, ':1');
    await blocked.hear('-UNBLOCKED client unblocked via CLIENT UNBLOCK');
    await blocked.say('GET b', '$-1');
  },

  async tracking({ open, source }) {
    const [reader, writer] = [open(source), open(source)];
    await reader.say('HELLO 3', /^%/);
    await reader.say('CLIENT TRACKING ON', '+OK');
    await reader.say('GET b', '_');
    await writer.say('SET b 1', '+OK');
    await reader.hear('>2|$10|invalidate|*1|$1|b');
    await writer.say('SET b 2', '+OK');
    await reader.say('GET b', '$1|2');
  },
};

const field = (name, value) => new RegExp(`\\|${name}\\|\\$\\d+\\|${value}\\|`);

/** In a Sentinel group, `primary` has one `replica`, and `sentinel` leads the failover. */
export const GROUP_EXCHANGES = {
  async 'a failover through a sentinel'({ open, primary, replica, sentinel, failOver, until }) {
    const [asker, listener, writer] = [open(sentinel), open(sentinel), open(primary)];
    await asker.say('HELLO 2', field('mode', 'sentinel'));
    await asker.say('SENTINEL MASTER mymaster', field('config-epoch', 0));
    await asker.say('SENTINEL REPLICAS mymaster', field('master-link-status', 'ok'));
    await asker.say('SENTINEL SENTINELS mymaster', /^\*2\|/);
    await listener.say('HELLO 3', /^%/);
    await listener.say('SUBSCRIBE +switch-master', '>3|$9|subscribe|$14|+switch-master|:1');
    await writer.say('SET b 1', '+OK');
    await open(replica).say('SET b 1', /^-READONLY You can't write against a read only replica/);
    await failOver();
    await listener.hear(/^>3\|\$7\|message\|\$14\|\+switch-master\|/);
    await asker.say('SENTINEL MASTER mymaster', field('config-epoch', 1));
    await asker.say('SENTINEL GET-MASTER-ADDR-BY-NAME mymaster', field(replica.host, replica.port));
    await open(replica).say('HELLO 2', field('role', 'master'));
    await until(() => writer.closed);
    check(writer.closed, "the old primary's connections are closed");
    await open(primary).say('HELLO 2', field('role', 'replica'));
  },
};
