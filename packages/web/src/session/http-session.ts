/** What is kept for one client between requests, as JSON. No session and no cookie exist until something is set. */
export abstract class HttpSession {
  /** Reading it creates the session. It is as secret as a password. */
  abstract readonly id: string;
  /** Whether the client came without a session. */
  abstract readonly isNew: boolean;
  abstract readonly attributeNames: string[];
  /** Changes made to the value are saved too. */
  abstract getAttribute<T = unknown>(name: string): T | undefined;
  abstract setAttribute(name: string, value: unknown): void;
  abstract removeAttribute(name: string): void;
  /** Moves the attributes to a new id. Call it at login, so that an id which someone else knew is worth nothing. */
  abstract regenerate(): void;
  /** Ends the session. Setting an attribute afterwards starts another. */
  abstract invalidate(): void;
}
