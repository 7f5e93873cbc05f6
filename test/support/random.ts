/** Set TROUPE_LONG_TESTS for twenty times the rounds, and TROUPE_TEST_SEED for other ones. */
export const rounds = (usual) => (process.env.TROUPE_LONG_TESTS ? usual * 20 : usual);
export const LONG_ENOUGH = { timeout: rounds(180_000) };

/** Whole numbers below a bound, the same in every run. */
export function seeded(salt) {
  let state = Number(process.env.TROUPE_TEST_SEED ?? 1) * 7919 + salt;
  return (bound) => (state = (state * 48271) % 2147483647) % bound;
}
