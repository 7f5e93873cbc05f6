export { fenceFor } from "./embedded-files.ts";
export { type FetchedSource, fetchSource } from "./fetch-source.ts";
export { provenanceOf, recordSources, type Sources } from "./provenance.ts";
export { hazardsOf, permissionsOf } from "./review.ts";
export { parseSource, type SourceAddress } from "./source-address.ts";
