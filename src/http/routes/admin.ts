import type { FastifyInstance } from "fastify";
import { KeyAdmin } from "../../access/key-admin.ts";
import { toCsv, usageQuery, usageReport } from "../../access/usage-report.ts";
import { validate } from "../../api/validate.ts";
import { keyChange, newKey } from "../../config/key-schema.ts";
import { statusOf } from "../../gateway/status.ts";
import { respond, respondJson, type Visit } from "../visit.ts";

type ByName = { Params: { name: string } };

const ADMIN = { config: { access: "admin" } } as const;

export function adminRoutes(app: FastifyInstance): void {
  app.get("/admin/keys", ADMIN, async ({ visit: { gateway, snapshot } }, reply) => {
    await gateway.ledger.flush();
    respondJson(reply, { object: "list", data: await new KeyAdmin(gateway.store, snapshot.keys).list() });
  });

  app.post("/admin/keys", ADMIN, async ({ visit, body }, reply) => {
    respondJson(reply, await changeKeys(visit, (keys) => keys.create(validate(newKey, body))), 201);
  });

  app.patch<ByName>("/admin/keys/:name", ADMIN, async ({ visit, params, body }, reply) => {
    respondJson(reply, await changeKeys(visit, (keys) => keys.change(params.name, validate(keyChange, body))));
  });

  app.delete<ByName>("/admin/keys/:name", ADMIN, async ({ visit, params: { name } }, reply) => {
    await changeKeys(visit, (keys) => keys.revoke(name));
    respondJson(reply, { object: "key.revoked", name, revoked: true });
  });

  app.get("/admin/usage", ADMIN, async ({ visit: { gateway }, query }, reply) => {
    const asked = validate(usageQuery, query);
    await gateway.ledger.flush();
    const { columns, lines, total } = await usageReport(gateway.store, asked);
    if (asked.format === "csv") respond(reply, 200, toCsv(columns, lines), "text/csv; charset=utf-8");
    else respondJson(reply, { object: "list", data: lines, total });
  });

  app.get("/admin/status", ADMIN, async ({ visit }, reply) => respondJson(reply, await statusOf(visit.gateway)));
}

/** A change holds on this replica before it is confirmed. */
async function changeKeys<T>(
  { gateway, snapshot, headers }: Visit,
  change: (keys: KeyAdmin) => Promise<T>,
): Promise<T> {
  headers["cache-control"] = "no-store";
  // A new budget must find what the key has spent so far.
  await gateway.ledger.flush();
  const result = await change(new KeyAdmin(gateway.store, snapshot.keys));
  await gateway.keyring.refresh();
  return result;
}
