import type { ComponentChildren } from "preact";
import type { Model } from "../api/shapes.ts";
import { Button, IconButton } from "../ui/button.tsx";
import { ModelPicker } from "./model-picker.tsx";

interface Props {
  offered: Model[];
  models: string[];
  onChange(models: string[]): void;
  /** Stands before the pickers, where the screen has no room for the list of conversations. */
  children: ComponentChildren;
}

export function ModelBar({ offered, models, onChange, children }: Props) {
  const [first = "", second] = models;
  return (
    <div class="model-bar">
      <div class="rail-opener">{children}</div>
      <div class="columns">
        <div class="model-slot">
          <ModelPicker label="Model" offered={offered} value={first} onChange={(id) => onChange(models.with(0, id))} />
          {second === undefined && (
            <Button icon="columns" aria-label="Compare" onClick={() => onChange([first, ""])}>
              <span class="wide-only">Compare</span>
            </Button>
          )}
        </div>
        {second !== undefined && (
          <div class="model-slot">
            <ModelPicker
              label="Second model"
              offered={offered}
              value={second}
              onChange={(id) => onChange([first, id])}
            />
            <IconButton icon="close" label="End the comparison" onClick={() => onChange([first])} />
          </div>
        )}
      </div>
    </div>
  );
}
