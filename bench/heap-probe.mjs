// Loaded into Koine by the soak check, which asks it for the size of the heap after a full collection.
process.on("message", () => {
  globalThis.gc();
  globalThis.gc();
  process.send(process.memoryUsage().heapUsed);
});
