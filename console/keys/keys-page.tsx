import { useState } from "preact/hooks";
import type { Client } from "../api/client.ts";
import type { Key, KeySettings, List } from "../api/shapes.ts";
import { useResource } from "../api/use-resource.ts";
import { AdminPage } from "../ui/admin-page.tsx";
import { Button } from "../ui/button.tsx";
import { Empty } from "../ui/notice.tsx";
import { RevokeDialog, SecretDialog } from "./key-dialogs.tsx";
import { KeyTable } from "./key-table.tsx";
import { NewKeyDialog } from "./new-key-dialog.tsx";

const REFRESH_MS = 15_000;

type Step =
  | { kind: "create"; isFirst: boolean }
  | { kind: "reveal"; isFirst: boolean; name: string; secret: string }
  | { kind: "revoke"; key: Key };

export function KeysPage({ client }: { client: Client }) {
  const [step, setStep] = useState<Step>();
  // A refresh that crossed the creation of the first key would be refused, and the secret would leave the screen.
  const list = useResource<List<Key>>(client, "/admin/keys", client.hasKey ? REFRESH_MS : undefined);
  const keys = list.data?.data ?? [];
  const close = () => setStep(undefined);

  async function create(settings: KeySettings, isFirst: boolean) {
    const { name, key } = await client.json<Key & { key: string }>("/admin/keys", { method: "POST", body: settings });
    // The first key closes the gateway to callers without one, this page among them.
    if (isFirst) client.adopt(key, true);
    setStep({ kind: "reveal", isFirst, name, secret: key });
    list.reload();
  }

  async function revoke({ name }: Key) {
    await client.fetch(`/admin/keys/${encodeURIComponent(name)}`, { method: "DELETE" });
    close();
    list.reload();
  }

  const newKey = (
    <Button look="primary" icon="plus" onClick={() => setStep({ kind: "create", isFirst: !keys.length })}>
      New key
    </Button>
  );
  return (
    <>
      <AdminPage
        client={client}
        title="Keys"
        summary="Who may call this gateway, and how much they may spend."
        resource={list}
        actions={keys.length > 0 && newKey}
      >
        {() =>
          keys.length ? (
            <KeyTable keys={keys} onRevoke={(key) => setStep({ kind: "revoke", key })} />
          ) : (
            <Empty icon="key" title="No keys yet" action={newKey}>
              Without keys, Koine serves only its own machine. Give each app or person a key, with its own models,
              limits and budget.
            </Empty>
          )
        }
      </AdminPage>
      {step?.kind === "create" && (
        <NewKeyDialog isFirst={step.isFirst} onCreate={(settings) => create(settings, step.isFirst)} onClose={close} />
      )}
      {step?.kind === "reveal" && <SecretDialog {...step} onClose={close} />}
      {step?.kind === "revoke" && (
        <RevokeDialog
          name={step.key.name}
          isLastAdmin={!keys.some(({ id, admin }) => admin && id !== step.key.id)}
          onRevoke={() => revoke(step.key)}
          onClose={close}
        />
      )}
    </>
  );
}
