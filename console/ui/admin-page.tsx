import type { ComponentChildren } from "preact";
import type { Client } from "../api/client.ts";
import type { Resource } from "../api/use-resource.ts";
import { Button } from "./button.tsx";
import { Empty, Notice } from "./notice.tsx";

interface Props<T> {
  client: Client;
  title: string;
  summary: string;
  resource: Resource<T>;
  actions?: ComponentChildren;
  children(data: T): ComponentChildren;
}

/** The frame of a page that takes an admin key, with its loading, closed and failed states. */
export function AdminPage<T>({ client, title, summary, resource, actions, children }: Props<T>) {
  const { data, failure, reload } = resource;
  const isClosed = failure?.code === "admin_required";
  return (
    <main class="page">
      <header class="page-head">
        <div>
          <h1>{title}</h1>
          <p>{summary}</p>
        </div>
        {data && !isClosed && <div class="page-actions">{actions}</div>}
      </header>
      {isClosed ? (
        <Closed client={client} />
      ) : data ? (
        <>
          {failure && <Notice tone="bad">{failure.message} What you see here is from before.</Notice>}
          {children(data)}
        </>
      ) : failure ? (
        <Empty icon="alert" title="This page did not load" action={<Button onClick={reload}>Try again</Button>}>
          {failure.message}
        </Empty>
      ) : (
        <div class="skeleton" role="status" aria-label="Loading" />
      )}
    </main>
  );
}

function Closed({ client }: { client: Client }) {
  const switchKey = <Button onClick={() => client.signOut()}>Use another key</Button>;
  return (
    <Empty icon="lock" title="This page is for admins" action={client.hasKey && switchKey}>
      {client.hasKey ? (
        "Your key works in the playground. Usage, keys and status cover everyone on this gateway, so they take an admin key."
      ) : (
        <>
          This gateway lets anyone chat without a key, so its admin pages stay closed until it has one. Set{" "}
          <code>KOINE_API_KEY</code> to add an admin key.
        </>
      )}
    </Empty>
  );
}
