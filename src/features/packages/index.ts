export { fenceFor } from "./embedded-files.ts";
export { fetchSource } from "./fetch-source.ts";
export { hazardsOf, permissionsOf } from "./import.ts";
export { provenanceOf, recordSources, type Sources } from "./provenance.ts";
