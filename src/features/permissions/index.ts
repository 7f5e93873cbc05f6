export { statusOf, unenforcedWarnings } from "./enforcement.ts";
