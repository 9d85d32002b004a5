/** How many other routes stand beside the one that is measured. */
export const otherRoutes = Array.from({ length: Number(process.argv[2]) - 1 }, (_, index) => `resource${index}`);

/** Tells the runner where the server is, and then, whenever it asks, how many greetings were made and the heap's size. */
export function report(port, count) {
  process.on('message', ({ collect }) => {
    if (collect) globalThis.gc();
    process.send({ count: count(), heap: process.memoryUsage().heapUsed });
  });
  process.on('disconnect', () => process.exit());
  process.send({ port });
}
