/** An absolute web address, or undefined for anything else that a model may give as a link. */
export function webUrl(text: string): URL | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return url?.protocol === "https:" || url?.protocol === "http:" ? url : undefined;
}

/** The other site learns nothing of the console, and gets no handle on it. */
export const OUTBOUND = { target: "_blank", rel: "noopener noreferrer nofollow" };
