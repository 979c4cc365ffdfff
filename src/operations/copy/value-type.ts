import type { Side } from './side.js';

/** How one type of value is read, written and compared. `count` is how many elements make a piece. */
export interface ValueType<Piece = unknown> {
  /** Its number of elements, or of bytes for a string. */
  length(side: Side, key: Buffer): Promise<number>;
  pieces(side: Side, key: Buffer, count: number): AsyncIterable<Piece>;
  /** Adds a piece to a key that has `length` so far. Gives the length that it should have then. */
  add(side: Side, key: Buffer, piece: Piece, length: number): Promise<number>;
  /** Whether a key holds this piece of another. */
  holds(side: Side, key: Buffer, piece: Piece): Promise<boolean>;
}
