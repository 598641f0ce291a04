// Time slices, which keep streams from blocking the event loop.
//
// When a stream's source and destination are both in memory, all of its promises are ready at once. It would then run
// to its end in microtasks, with no chance for timers, I/O or rendering. So a stream checks the clock as it works, and
// waits for a new task when the slice is over. All streams share one slice, since many short streams in a row would
// block the event loop just as one long stream does.

/** Half of a frame at 60 Hz. */
const SLICE_MILLISECONDS = 8;

let sliceEnd = 0;
let waiting: (() => void)[] = [];

// Read now, so that streams keep running when a test installs fake timers later.
const { setImmediate, setTimeout } = globalThis;

/** Runs `callback` in a new task. `setTimeout` is the last resort, as browsers delay it by up to a second. */
function queueTask(callback: () => void): void {
  if (setImmediate) {
    setImmediate(callback);
  } else if (typeof MessageChannel === "function") {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      callback();
    };
    port2.postMessage(null);
  } else {
    setTimeout(callback);
  }
}

/** @internal */
export function isSliceOver(): boolean {
  return performance.now() >= sliceEnd;
}

/**
 * Lets the event loop run, and resolves at the start of the next slice.
 * @internal
 */
export function nextSlice(): Promise<void> {
  const group = waiting;
  // The first of a group's tasks wakes the whole group. Each caller still queues its own, because serverless runtimes
  // drop the tasks of a request that has ended.
  queueTask(() => {
    if (group !== waiting) return;
    waiting = [];
    sliceEnd = performance.now() + SLICE_MILLISECONDS;
    for (const wake of group) wake();
  });
  return new Promise((resolve) => group.push(resolve));
}
