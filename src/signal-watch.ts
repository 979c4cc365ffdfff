/** Listens once to each signal, however many items share it. */
export class SignalWatch<Item> {
  private readonly watches: Map<AbortSignal, { items: Set<Item>; listener: () => void }> =
    new Map();

  constructor(private readonly onAbort: (item: Item) => void) {}

  add(signal: AbortSignal, item: Item): void {
    let watch = this.watches.get(signal);
    if (watch === undefined) {
      const items = new Set<Item>();
      const listener = (): void => items.forEach((each) => this.onAbort(each));
      signal.addEventListener('abort', listener);
      this.watches.set(signal, (watch = { items, listener }));
    }
    watch.items.add(item);
  }

  delete(signal: AbortSignal, item: Item): void {
    const watch = this.watches.get(signal);
    if (!watch?.items.delete(item) || watch.items.size > 0) return;
    signal.removeEventListener('abort', watch.listener);
    this.watches.delete(signal);
  }
}
