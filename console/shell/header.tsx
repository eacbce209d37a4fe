import type { Client } from "../api/client.ts";
import { IconButton } from "../ui/button.tsx";
import { Icon, Logo } from "../ui/icon.tsx";
import { conversationLink, PAGES, type Page } from "./route.ts";
import { ThemeSwitch } from "./theme-switch.tsx";

interface Props {
  client: Client;
  page: Page;
  /** The one that the playground's link goes back to. */
  conversation?: string;
}

export function Header({ client, page, conversation }: Props) {
  return (
    <header class="masthead">
      <span class="brand">
        <Logo />
        <span>Koine</span>
      </span>
      {!client.needsKey && (
        <nav aria-label="Pages">
          {Object.entries(PAGES).map(([name, { title, icon }]) => (
            <a
              key={name}
              href={name === "playground" ? conversationLink(conversation) : `#${name}`}
              aria-current={name === page ? "page" : undefined}
            >
              <Icon name={icon} />
              {title}
            </a>
          ))}
        </nav>
      )}
      <div class="masthead-actions">
        <ThemeSwitch />
        {client.hasKey && !client.needsKey && (
          <IconButton icon="leave" label="Sign out" onClick={() => client.signOut()} />
        )}
      </div>
    </header>
  );
}
