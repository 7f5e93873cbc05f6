export { itemRow, openIndex } from "./items.ts";
export { rankListings } from "./rank.ts";
