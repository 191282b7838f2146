// Most routes answer, and most bodies arrive, within the turn of the event loop in which their request came. Only the
// others need a listener on the connection.

export interface Waiter {
  readonly isWaiting: boolean;
  watch(): unknown;
}

const undecided: Waiter[] = [];

/** Calls `watch` after this turn of the event loop, if the waiter is still waiting then. */
export function watchLater(waiter: Waiter): void {
  if (undecided.length === 0) setImmediate(watchUndecided);
  // The one before is usually done by now, and should not be kept from the garbage collector.
  if (undecided.at(-1)?.isWaiting === false) undecided[undecided.length - 1] = waiter;
  else undecided.push(waiter);
}

function watchUndecided(): void {
  for (const each of undecided.splice(0)) if (each.isWaiting) each.watch();
}
