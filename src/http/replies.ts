import type { FastifyReply } from "fastify";
import type { FailureCode } from "../elements/failure.ts";

export function refuse(
  reply: FastifyReply,
  status: number,
  code: FailureCode,
  error: string,
  hint: string,
): FastifyReply {
  return reply.code(status).send({ success: false, error, code, hint });
}
