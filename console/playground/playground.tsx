import { useState } from "preact/hooks";
import type { Client } from "../api/client.ts";
import type { List, Model, ToolList } from "../api/shapes.ts";
import { useResource } from "../api/use-resource.ts";
import { useObserved } from "../lib/observable.ts";
import { conversationLink } from "../shell/route.ts";
import { Button, IconButton } from "../ui/button.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { Empty, Notice } from "../ui/notice.tsx";
import { Composer } from "./composer.tsx";
import { newConversation, type Setup } from "./conversation.ts";
import { ConversationList } from "./conversation-list.tsx";
import type { Library } from "./library.ts";
import { ModelBar } from "./model-bar.tsx";
import { SettingsMenu, ToolsMenu } from "./setup-menus.tsx";
import { rememberModels, startingSetup } from "./starting-setup.ts";
import { Transcript } from "./transcript.tsx";
import { Welcome } from "./welcome.tsx";

interface Props {
  client: Client;
  library: Library;
  /** The open conversation. A new one has no id until its first prompt. */
  id?: string;
}

export function Playground(props: Props) {
  const { data, failure, reload } = useResource<List<Model>>(props.client, "/v1/models");
  if (data) return <Workspace {...props} offered={data.data} />;
  return (
    <main class="page">
      {failure && (
        <Empty icon="alert" title="The models did not load" action={<Button onClick={reload}>Try again</Button>}>
          {failure.message}
        </Empty>
      )}
    </main>
  );
}

function Workspace({ client, library, id, offered }: Props & { offered: Model[] }) {
  useObserved(library);
  const tools = useResource<ToolList>(client, "/v1/tools");
  const [draft, setDraft] = useState(() => startingSetup(offered));
  const [listOpen, setListOpen] = useState(false);
  const conversation = library.find(id);
  const setup = conversation?.setup ?? draft;

  function changeSetup(changes: Partial<Setup>) {
    if (changes.models) rememberModels(changes.models);
    if (conversation) library.change(conversation, { setup: { ...setup, ...changes } });
    setDraft({ ...draft, ...changes });
  }

  function ask(prompt: string) {
    const asked = conversation ?? newConversation(prompt, draft);
    library.ask(asked, prompt);
    location.hash = conversationLink(asked.id);
  }

  const list = <ConversationList library={library} current={conversation} onLeave={() => setListOpen(false)} />;
  const columns = Math.max(setup.models.length, ...(conversation?.turns ?? []).map(({ answers }) => answers.length));
  return (
    <div class="playground">
      <aside class="rail">{list}</aside>
      {listOpen && (
        <Dialog title="Conversations" onClose={() => setListOpen(false)}>
          {list}
        </Dialog>
      )}
      <main class={columns > 1 ? "chat split" : "chat"}>
        <h1 class="visually-hidden">Playground</h1>
        <ModelBar offered={offered} models={setup.models} onChange={(models) => changeSetup({ models })}>
          <IconButton icon="history" label="Conversations" onClick={() => setListOpen(true)} />
        </ModelBar>
        {conversation ? (
          <Transcript key={conversation.id} library={library} conversation={conversation} />
        ) : (
          <Welcome models={setup.models} onAsk={ask} />
        )}
        <div class="chat-foot">
          {conversation && library.isUnsaved(conversation) && (
            <Notice tone="warn">
              The browser's storage is full or blocked, so this conversation will be gone when the tab closes.
            </Notice>
          )}
          <Composer
            conversationId={conversation?.id}
            hasModel={setup.models.some(Boolean)}
            onAsk={ask}
            onStop={conversation && library.isBusy(conversation) ? () => library.stop(conversation) : undefined}
          >
            <ToolsMenu registered={tools} chosen={setup.tools} onChange={(names) => changeSetup({ tools: names })} />
            <SettingsMenu settings={setup.settings} onChange={(settings) => changeSetup({ settings })} />
          </Composer>
        </div>
      </main>
    </div>
  );
}
