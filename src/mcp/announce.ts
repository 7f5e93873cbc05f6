import type { Portfolio } from "../portfolio/portfolio.ts";

const QUIET_MS = 100;

/** Calls `tell` soon after the portfolio changes, once for a burst, with the paths as far as they are known. */
export function onPortfolioChange({ indexer }: Portfolio, tell: (paths: (string | undefined)[]) => void): () => void {
  const paths = new Set<string | undefined>();
  let timer: NodeJS.Timeout | undefined;
  const unsubscribe = indexer.subscribe((path) => {
    paths.add(path);
    timer ??= setTimeout(() => {
      const changed = [...paths];
      paths.clear();
      timer = undefined;
      tell(changed);
    }, QUIET_MS).unref();
  });
  return () => {
    clearTimeout(timer);
    unsubscribe();
  };
}
