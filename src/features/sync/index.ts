export { refuseSecrets } from "./exchange.ts";
export { staysLocal } from "./local-files.ts";
export { credentialsOf, fetchRemote, gitHubAs, linkOf, signedInGitHub } from "./remote.ts";
export { remoteElements, remoteRow } from "./sync.ts";
