import { useAction } from "../api/use-action.ts";
import { Button } from "../ui/button.tsx";
import { CopyButton } from "../ui/copy-button.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { Notice } from "../ui/notice.tsx";

interface SecretProps {
  name: string;
  secret: string;
  isFirst: boolean;
  onClose(): void;
}

export function SecretDialog({ name, secret, isFirst, onClose }: SecretProps) {
  return (
    <Dialog title="Save this key now" onClose={onClose}>
      <p>
        This is the secret of <b>{name}</b>. Koine keeps only its hash, so it cannot be shown again.
      </p>
      <code class="secret">{secret}</code>
      {isFirst && <Notice tone="info">This browser uses the key from now on, until you sign out.</Notice>}
      <footer>
        <CopyButton text={secret} label="Copy" prominent />
        <Button onClick={onClose}>Done</Button>
      </footer>
    </Dialog>
  );
}

interface RevokeProps {
  name: string;
  isLastAdmin: boolean;
  onRevoke(): Promise<void>;
  onClose(): void;
}

export function RevokeDialog({ name, isLastAdmin, onRevoke, onClose }: RevokeProps) {
  const revoke = useAction(onRevoke);
  return (
    <Dialog title="Revoke this key?" onClose={onClose}>
      <p>
        Calls with <b>{name}</b> will be refused from now on. Its past usage stays. This cannot be undone.
      </p>
      {isLastAdmin && (
        <Notice tone="warn">
          It is the last admin key. To get back in, you will need <code>koine keys create</code> where Koine runs.
        </Notice>
      )}
      {revoke.failure && <Notice tone="bad">{revoke.failure.message}</Notice>}
      <footer>
        <Button onClick={onClose}>Cancel</Button>
        <Button look="danger" aria-busy={revoke.busy} onClick={revoke.run}>
          Revoke key
        </Button>
      </footer>
    </Dialog>
  );
}
