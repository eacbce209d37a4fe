import { useLayoutEffect, useState } from "preact/hooks";

export const PAGES = {
  playground: { title: "Playground", icon: "chat" },
  usage: { title: "Usage", icon: "chart" },
  keys: { title: "Keys", icon: "key" },
  status: { title: "Status", icon: "pulse" },
} as const;

export type Page = keyof typeof PAGES;

/** The address's fragment: a page, or `playground/ID` for a conversation. */
export function useRoute(): { page: Page; id?: string } {
  const [hash, setHash] = useState(location.hash);
  useLayoutEffect(() => {
    const follow = () => setHash(location.hash);
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  const [page = "", id] = hash.slice(1).split("/");
  return Object.hasOwn(PAGES, page) ? { page: page as Page, id } : { page: "playground" };
}

export function conversationLink(id?: string): string {
  return id ? `#playground/${id}` : "#playground";
}
