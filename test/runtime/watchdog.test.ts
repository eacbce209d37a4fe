import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Watchdog } from "../../src/runtime/watchdog.ts";

beforeEach(() => vi.useFakeTimers({ toFake: ["setInterval", "clearInterval", "performance"] }));
afterEach(() => vi.useRealTimers());

test("a watch barks after each whole silence, never early, and not while it is fed", () => {
  const bark = vi.fn();
  const watch = new Watchdog().watch(1000, bark);
  for (let round = 0; round < 5; round++) {
    vi.advanceTimersByTime(999);
    watch.feed();
  }
  vi.advanceTimersByTime(999);
  expect(bark).toHaveBeenCalledTimes(0);
  vi.advanceTimersByTime(201);
  expect(bark).toHaveBeenCalledTimes(1);
  vi.advanceTimersByTime(1000);
  expect(bark).toHaveBeenCalledTimes(2);
});

test("a short watch is on time beside a long one", () => {
  const watchdog = new Watchdog();
  const [long, short] = [vi.fn(), vi.fn()];
  watchdog.watch(600_000, long);
  watchdog.watch(50, short);
  vi.advanceTimersByTime(60);
  expect([long.mock.calls.length, short.mock.calls.length]).toEqual([0, 1]);
});

test("a stopped watch is silent, and leaves no timer behind", () => {
  const bark = vi.fn();
  new Watchdog().watch(100, bark).stop();
  vi.advanceTimersByTime(1000);
  expect(bark).not.toHaveBeenCalled();
  expect(vi.getTimerCount()).toBe(0);
});
