export { hooksOf, namesWithToolRules, unenforcedWarnings } from "./enforcement.ts";
