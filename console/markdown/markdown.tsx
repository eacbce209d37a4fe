import type { Token } from "marked";
import { useLayoutEffect, useMemo, useRef } from "preact/hooks";
import { CopyButton } from "../ui/copy-button.tsx";
import { mend } from "./mend.ts";
import { renderBlock, splitBlocks } from "./render.ts";

/** A model's text. As it grows, the blocks before the last keep their nodes, and so any selection in them. */
export function Markdown({ text, incomplete }: { text: string; incomplete: boolean }) {
  return useMemo(() => {
    const { blocks, references } = splitBlocks(incomplete ? mend(text) : text);
    return (
      <div class="markdown">
        {blocks.map((block, position) =>
          block.type === "code" ? (
            <CodeBlock key={position} language={block.lang} code={block.text} />
          ) : (
            <Block key={position} block={block} references={references} />
          ),
        )}
      </div>
    );
  }, [text, incomplete]);
}

function Block({ block, references }: { block: Token; references: string }) {
  const ref = useRef<HTMLDivElement>(null);
  const drawn = useRef("");
  useLayoutEffect(() => {
    const source = references + block.raw.trimEnd();
    if (source !== drawn.current) ref.current?.replaceChildren(renderBlock(block));
    drawn.current = source;
  });
  return <div ref={ref} class="block" />;
}

function CodeBlock({ language, code }: { language?: string; code: string }) {
  return (
    <figure class="code-block">
      <figcaption>
        <span>{language || "text"}</span>
        <CopyButton text={code} label="Copy code" />
      </figcaption>
      <pre>{code}</pre>
    </figure>
  );
}
