export { fenceFor } from "./embedded-files.ts";
export { fetchSource } from "./fetch-source.ts";
export { hazardsOf, permissionsOf } from "./import.ts";
export { digestOfFiles, recordSources, type Sources } from "./provenance.ts";
