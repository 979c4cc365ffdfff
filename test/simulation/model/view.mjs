import { array, bulk, integer } from './resp.mjs';

/** What one node believes of the cluster. Nodes share one until they learn something. */
export class View {
  #slots = undefined;

  /** `owners` has a node for each segment of slots, and `peers` each node's standing. */
  constructor(segments, owners, peers) {
    this.segments = segments;
    this.owners = owners;
    this.peers = peers;
  }

  with(node, change) {
    const peers = new Map(this.peers).set(node, { ...this.peers.get(node), ...change });
    return new View(this.segments, [...this.owners], peers);
  }

  get primaries() {
    return new Set(this.owners.filter(Boolean));
  }

  slotsReply() {
    if (this.#slots !== undefined) return this.#slots;
    const replicas = new Map();
    for (const [node, { primary, health }] of this.peers)
      if (primary && health !== 'fail')
        replicas.set(primary, [...(replicas.get(primary) ?? []), node]);
    const entry = ({ host, port, id }) => array([bulk(host), integer(port), bulk(id), array([])]);
    const ranges = this.#runs().map(({ first, last, owner }) =>
      array([integer(first), integer(last), ...[owner, ...(replicas.get(owner) ?? [])].map(entry)]),
    );
    return (this.#slots = array(ranges));
  }

  nodesText(self) {
    const ranges = new Map();
    for (const { first, last, owner } of this.#runs())
      ranges.set(
        owner,
        `${ranges.get(owner) ?? ''} ${first === last ? first : `${first}-${last}`}`,
      );
    let text = '';
    for (const [node, { primary, epoch, health }] of this.peers) {
      const flags = `${node === self ? 'myself,' : ''}${primary ? 'slave' : 'master'}${health ? `,${health}` : ''}`;
      const shown = primary ? this.peers.get(primary).epoch : epoch;
      text += `${node.id} ${node.address}@1 ${flags} ${primary?.id ?? '-'} 0 0 ${shown} connected${ranges.get(node) ?? ''}\n`;
    }
    return text;
  }

  slotsWith(health) {
    return this.#runs()
      .filter(({ owner }) => this.peers.get(owner).health === health)
      .reduce((sum, { first, last }) => sum + last - first + 1, 0);
  }

  #runs() {
    const runs = [];
    this.segments.forEach(([first, last], index) => {
      const owner = this.owners[index];
      if (owner === undefined) return;
      if (index > 0 && owner === this.owners[index - 1]) runs.at(-1).last = last;
      else runs.push({ first, last, owner });
    });
    return runs;
  }
}
