/** What the AI gets when it makes a call, and relays a yes where that is enough. */
export async function withRelay({ call }, operation, params) {
  const first = await call.either(operation, params);
  if (first.code !== "CONFIRMATION_REQUIRED") return first.code ?? "done";
  if (first.needs_person) return "needs the person";
  await call("confirm_operation", { approval_id: first.approval_id });
  return (await call.either(operation, params)).code ?? "done";
}
