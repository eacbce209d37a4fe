import { BASIC, EFFORTS, PENALTIES } from "../canonical/request.ts";
import type { Family } from "./family.ts";

export const GEMINI: Family = {
  name: /gemini-(?!embedding)/,
  version: /gemini-(\d+)(?:\.(\d+))?/,
  rules: [
    { traits: { family: "gemini" } },
    { below: 2.5, traits: { efforts: [], parameters: [...BASIC, ...PENALTIES, "seed", "n"] } },
    { below: 3, traits: { jsonWithTools: false, hostedWithFunctions: false, searchBilling: "per-answer" } },

    {
      from: 2.5,
      traits: {
        efforts: [...EFFORTS],
        defaultEffort: "medium",
        thinking: "budget",
        budget: [1, 24_576],
        maxOutput: 65_536,
      },
    },
    { from: 2.5, below: 3, name: /-lite/, traits: { defaultEffort: "none", budget: [512, 24_576] } },
    { from: 2.5, below: 3, name: /-pro/, traits: { efforts: EFFORTS.slice(1), budget: [128, 32_768] } },

    {
      from: 3,
      traits: {
        efforts: ["minimal", "low", "medium", "high"],
        defaultEffort: "high",
        thinking: "effort",
        signedTurns: "stand-in",
        mediaInResults: ["image", "file"],
      },
    },
    { from: 3.6, traits: { prefill: "refused" } },
    { from: 3.7, traits: { efforts: ["low", "medium", "high"] } },
    { from: 3, name: /-pro/, traits: { efforts: ["low", "medium", "high"] } },
    { from: 3, below: 3.1, name: /-pro/, traits: { efforts: ["low", "high"] } },

    { below: 3, name: /-image|-tts/, traits: { efforts: [], defaultEffort: "none" } },
  ],
};
