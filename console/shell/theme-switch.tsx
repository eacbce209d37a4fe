import { useLayoutEffect, useState } from "preact/hooks";
import { load, save } from "../lib/storage.ts";
import { IconButton } from "../ui/button.tsx";

const SYSTEM_IS_DARK = matchMedia("(prefers-color-scheme: dark)");
const systemTheme = () => (SYSTEM_IS_DARK.matches ? "dark" : "light");

/** The theme follows the system's, unless the user has chosen the other one. */
export function ThemeSwitch() {
  const [system, setSystem] = useState(systemTheme);
  const [chosen, setChosen] = useState(() => load("theme"));
  const theme = String(chosen ?? system);
  const other = theme === "dark" ? "light" : "dark";

  useLayoutEffect(() => {
    SYSTEM_IS_DARK.onchange = () => setSystem(systemTheme);
    document.documentElement.dataset.theme = theme;
  }, [theme]);

  function toggle() {
    const choice = other === system ? undefined : other;
    save("theme", choice);
    setChosen(choice);
  }
  return <IconButton icon={other === "dark" ? "moon" : "sun"} label={`Use the ${other} theme`} onClick={toggle} />;
}
