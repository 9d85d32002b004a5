/** A node of the queue. The list is doubly linked, so that a waiting call can leave in constant time. */
interface QueueNode {
  readonly admit: () => void;
  previous: QueueNode | undefined;
  next: QueueNode | undefined;
}

/** A semaphore with a bounded first-in, first-out queue. */
export class Limiter {
  #free: number;
  #room: number;
  #first: QueueNode | undefined;
  #last: QueueNode | undefined;

  constructor(permits: number, queue: number) {
    this.#free = permits;
    this.#room = queue;
  }

  get hasRoom(): boolean {
    return this.#room > 0;
  }

  /** Takes a permit if one is free. None is free while calls are queued. */
  tryAcquire(): boolean {
    if (this.#free === 0) return false;
    this.#free--;
    return true;
  }

  /** Queues for a permit, and calls `admit` once it is granted. Call the returned function to leave before then. */
  enqueue(admit: () => void): () => void {
    const node: QueueNode = { admit, previous: this.#last, next: undefined };
    if (this.#last) this.#last.next = node;
    else this.#first = node;
    this.#last = node;
    this.#room--;
    return () => this.#remove(node);
  }

  /** The permit goes straight to the first in the queue, so that no newcomer gets in between. */
  release(): void {
    const first = this.#first;
    if (first) {
      this.#remove(first);
      first.admit();
    } else {
      this.#free++;
    }
  }

  #remove({ previous, next }: QueueNode): void {
    if (previous) previous.next = next;
    else this.#first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    this.#room++;
  }
}
