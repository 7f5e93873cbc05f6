import type { FastifyReply } from "fastify";
import type { FailureCode } from "../base/failure.ts";

export function refuse(
  reply: FastifyReply,
  status: number,
  code: FailureCode,
  error: string,
  hint: string,
): FastifyReply {
  return reply.code(status).send({ success: false, error, code, hint });
}

export function rpcError(reply: FastifyReply, status: number, code: number, message: string): FastifyReply {
  return reply.code(status).send({ jsonrpc: "2.0", id: null, error: { code, message } });
}
