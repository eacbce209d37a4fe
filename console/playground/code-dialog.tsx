import { useState } from "preact/hooks";
import { CopyButton } from "../ui/copy-button.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { Segmented } from "../ui/segmented.tsx";
import type { ChatRequest } from "./conversation.ts";
import { type Language, SNIPPETS } from "./snippets.ts";

const LANGUAGES = Object.keys(SNIPPETS) as Language[];

export function CodeDialog({ request, onClose }: { request: ChatRequest; onClose(): void }) {
  const [language, setLanguage] = useState<Language>("curl");
  const snippet = SNIPPETS[language](request, `${location.origin}/v1`);
  return (
    <Dialog title="The request behind this answer" wide onClose={onClose}>
      <Segmented label="Language" options={LANGUAGES} value={language} onChange={setLanguage} />
      <pre class="snippet">{snippet}</pre>
      <footer>
        <CopyButton key={language} text={snippet} label="Copy" prominent />
      </footer>
    </Dialog>
  );
}
