export { change } from "./config.ts";
