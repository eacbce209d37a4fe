import { useEffect, useState } from "preact/hooks";
import { Button, IconButton } from "./button.tsx";

const CONFIRM_MS = 1600;

interface Props {
  text: string;
  label: string;
  /** Show the label, and not only an icon. */
  prominent?: boolean;
}

export function CopyButton({ text, label, prominent }: Props) {
  const [copied, setCopied] = useState(false);
  useEffect(() => {
    const timer = copied ? setTimeout(() => setCopied(false), CONFIRM_MS) : undefined;
    return () => clearTimeout(timer);
  }, [copied]);

  const onClick = async () => setCopied(await copy(text));
  const icon = copied ? "check" : "copy";
  const words = copied ? "Copied" : label;
  return prominent ? (
    <Button look="primary" icon={icon} onClick={onClick}>
      {words}
    </Button>
  ) : (
    <IconButton icon={icon} label={words} onClick={onClick} />
  );
}

async function copy(text: string): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // A page on plain HTTP has no clipboard API, except on localhost.
    const fill = (event: ClipboardEvent) => {
      event.preventDefault();
      event.clipboardData?.setData("text/plain", text);
    };
    document.addEventListener("copy", fill);
    const done = document.execCommand("copy");
    document.removeEventListener("copy", fill);
    return done;
  }
}
