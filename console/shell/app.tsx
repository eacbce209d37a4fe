import { useEffect, useRef } from "preact/hooks";
import type { Client } from "../api/client.ts";
import { KeysPage } from "../keys/keys-page.tsx";
import { useObserved } from "../lib/observable.ts";
import type { Library } from "../playground/library.ts";
import { Playground } from "../playground/playground.tsx";
import { StatusPage } from "../status/status-page.tsx";
import { UsagePage } from "../usage/usage-page.tsx";
import { Header } from "./header.tsx";
import { KeyPrompt } from "./key-prompt.tsx";
import { PAGES, useRoute } from "./route.ts";

const ADMIN_PAGES = { usage: UsagePage, keys: KeysPage, status: StatusPage };

export function App({ client, library }: { client: Client; library: Library }) {
  useObserved(client);
  const { page, id } = useRoute();
  const lastConversation = useRef(id);
  if (page === "playground") lastConversation.current = id;
  useEffect(() => {
    document.title = `${PAGES[page].title} · Koine`;
  }, [page]);

  const AdminPage = page !== "playground" && ADMIN_PAGES[page];
  return (
    <>
      <Header client={client} page={page} conversation={lastConversation.current} />
      {client.needsKey ? (
        <KeyPrompt client={client} />
      ) : AdminPage ? (
        <AdminPage client={client} />
      ) : (
        <Playground client={client} library={library} id={id} />
      )}
    </>
  );
}
