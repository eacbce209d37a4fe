import type { KeySettings, Period } from "../api/shapes.ts";
import { useAction } from "../api/use-action.ts";
import { Button } from "../ui/button.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { Checkbox, Field, Form, fieldText } from "../ui/form.tsx";
import { Notice } from "../ui/notice.tsx";

interface Props {
  /** The gateway has no keys yet, so this one must be an admin's. */
  isFirst: boolean;
  onCreate(settings: KeySettings): Promise<void>;
  onClose(): void;
}

export function NewKeyDialog({ isFirst, onCreate, onClose }: Props) {
  const create = useAction((fields: FormData) => onCreate(settingsOf(fields, isFirst)));
  return (
    <Dialog title="New key" onClose={onClose}>
      <Form onSubmit={create.run}>
        {isFirst && (
          <Notice tone="info">
            Once there is a key, every caller needs one. So the first is an admin's, and this browser will use it.
          </Notice>
        )}
        <Field label="Name" name="name" placeholder="support-bot" maxLength={128} required />
        <div class="field-row">
          <Field label="Budget in USD" name="usd" type="number" min={0} step="any" placeholder="no limit" />
          <div class="field">
            <label for="period">Period</label>
            <select id="period" name="period">
              <option value="month">each month</option>
              <option value="day">each day</option>
              <option value="total">in all</option>
            </select>
          </div>
        </div>
        <div class="field-row">
          <Field label="Models" name="models" placeholder="all" hint="Such as: smart, anthropic:*" />
          <Field
            label="Tools"
            name="tools"
            placeholder="none"
            defaultValue={isFirst ? "*" : ""}
            hint="Names, or * for all"
          />
        </div>
        <div class="field-row">
          <Field label="Requests/min" name="rpm" type="number" min={1} placeholder="no limit" />
          <Field label="Tokens/min" name="tpm" type="number" min={1} placeholder="no limit" />
          <Field label="At once" name="max_concurrent" type="number" min={1} placeholder="no limit" />
        </div>
        <Checkbox
          label="Admin"
          hint="May manage keys, and see everyone's usage."
          name="admin"
          defaultChecked={isFirst}
          disabled={isFirst}
        />
        {create.failure && <Notice tone="bad">{create.failure.message}</Notice>}
        <footer>
          <Button onClick={onClose}>Cancel</Button>
          <Button look="primary" type="submit" aria-busy={create.busy}>
            Create key
          </Button>
        </footer>
      </Form>
    </Dialog>
  );
}

function settingsOf(fields: FormData, isFirst: boolean): KeySettings {
  const list = (name: string) => fieldText(fields, name).match(/[^,\s]+/g) ?? undefined;
  const number = (name: string) => (fieldText(fields, name) ? Number(fields.get(name)) : undefined);
  const usd = number("usd");
  return {
    name: fieldText(fields, "name"),
    admin: isFirst || fields.has("admin"),
    models: list("models"),
    tools: list("tools"),
    rpm: number("rpm"),
    tpm: number("tpm"),
    max_concurrent: number("max_concurrent"),
    budget: usd === undefined ? undefined : { usd, period: fields.get("period") as Period },
  };
}
