import type { FastifyInstance } from "fastify";
import { parseChat } from "../../api/chat/parse.ts";
import { ChatStream } from "../../api/chat/stream.ts";
import { WholeCompletion } from "../../api/chat/whole.ts";
import { estimateRequest } from "../../catalog/tokens.ts";
import { withinLimits } from "../../gateway/admission.ts";
import { clientError } from "../../gateway/exchange.ts";
import { planRun } from "../../loop/plan.ts";
import { run } from "../../loop/run.ts";
import type { Sink } from "../../loop/types.ts";
import { EventStream } from "../event-stream.ts";
import { cancelWhenClientLeaves, describeAnswer, modelRoute, respondWithAnswer } from "../model-route.ts";

export function chatRoutes(app: FastifyInstance): void {
  modelRoute(app, "/v1/chat/completions", "chat", async (exchange, body, reply) => {
    const { record } = exchange;
    cancelWhenClientLeaves(reply, exchange.cancellation);
    const ask = parseChat(body);
    record.spelling = ask.spelling;
    const plan = await planRun(exchange, ask);
    const runInto = (sink: Sink) =>
      withinLimits(
        exchange,
        () => estimateRequest(plan.request),
        () => run(exchange, plan, sink),
      );

    if (!ask.request.stream) {
      const completion = new WholeCompletion(ask);
      return respondWithAnswer(reply, exchange, completion.render(await runInto(completion), record));
    }
    const channel = new EventStream(reply, { beforeHeaders: () => describeAnswer(exchange) });
    const stream = new ChatStream(ask, record, channel);
    try {
      stream.finish(await runInto(stream));
    } catch (error) {
      if (!channel.begun) throw error;
      record.error = clientError(exchange, error);
      stream.fail(record.error);
    } finally {
      channel.end();
    }
  });
}
