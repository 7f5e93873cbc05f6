export { fetchSource } from "./fetch-source.ts";
export { provenanceOf, recordSources, type Sources } from "./provenance.ts";
export { hazardsOf, permissionsOf } from "./review.ts";
