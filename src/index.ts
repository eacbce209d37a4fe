export type * from "./loop/hook-types.ts";
