import { text } from "node:stream/consumers";
import { isFields } from "../../base/fields.ts";
import { decoded } from "../../pipeline/request.ts";
import { Misuse } from "../command.ts";
import { printJson } from "../output.ts";
import { withSession } from "../session.ts";

export const call = withSession(async (session, { args: [operation, json = "{}"] }) => {
  const params = decoded(json === "-" ? await text(process.stdin) : json);
  if (!isFields(params))
    throw new Misuse(
      `The parameters must be a JSON object, as in: troupe call list_elements '{"element_type":"persona"}'`,
    );
  const wrapped = isFields(params.params) || Array.isArray(params.operations);
  const result = await session.dispatch(wrapped ? { ...params, operation } : { operation, params });
  printJson(result);
  return result.success ? 0 : 1;
});
