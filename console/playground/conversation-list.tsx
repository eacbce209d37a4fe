import { useId, useState } from "preact/hooks";
import { conversationLink } from "../shell/route.ts";
import { Button, IconButton } from "../ui/button.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { Field, Form, fieldText } from "../ui/form.tsx";
import { Icon } from "../ui/icon.tsx";
import type { Conversation } from "./conversation.ts";
import type { Library } from "./library.ts";

interface Props {
  library: Library;
  current?: Conversation;
  /** The user has followed one of the links. */
  onLeave(): void;
}

export function ConversationList({ library, current, onLeave }: Props) {
  const conversations = library.newestFirst;
  return (
    <nav class="conversations" aria-label="Kept conversations">
      <a class="button outline" href={conversationLink()} onClick={onLeave}>
        <Icon name="plus" />
        New conversation
      </a>
      <ul>
        {conversations.map((one) => (
          <Entry key={one.id} library={library} conversation={one} isCurrent={one === current} onLeave={onLeave} />
        ))}
      </ul>
      <p>Kept in this browser only</p>
    </nav>
  );
}

type EntryProps = Omit<Props, "current"> & { conversation: Conversation; isCurrent: boolean };

function Entry({ library, conversation, isCurrent, onLeave }: EntryProps) {
  const titleId = useId();
  const [dialog, setDialog] = useState<"rename" | "delete">();
  const close = () => setDialog(undefined);

  function rename(fields: FormData) {
    library.change(conversation, { title: fieldText(fields, "title") || conversation.title });
    close();
  }

  return (
    <li>
      <a id={titleId} href={conversationLink(conversation.id)} aria-current={isCurrent || undefined} onClick={onLeave}>
        {conversation.title}
      </a>
      <span class="entry-actions">
        <IconButton icon="pencil" label="Rename" aria-describedby={titleId} onClick={() => setDialog("rename")} />
        <IconButton icon="trash" label="Delete" aria-describedby={titleId} onClick={() => setDialog("delete")} />
      </span>
      {dialog === "rename" && (
        <Dialog title="Rename the conversation" onClose={close}>
          <Form onSubmit={rename}>
            <Field label="Title" name="title" defaultValue={conversation.title} maxLength={200} required />
            <footer>
              <Button onClick={close}>Cancel</Button>
              <Button look="primary" type="submit">
                Save
              </Button>
            </footer>
          </Form>
        </Dialog>
      )}
      {dialog === "delete" && (
        <Dialog title="Delete the conversation?" onClose={close}>
          <p>“{conversation.title}” is kept nowhere else.</p>
          <footer>
            <Button onClick={close}>Cancel</Button>
            <Button look="danger" onClick={() => library.remove(conversation)}>
              Delete
            </Button>
          </footer>
        </Dialog>
      )}
    </li>
  );
}
