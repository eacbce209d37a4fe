import { render } from "preact";
import { Client } from "./api/client.ts";
import { Library } from "./playground/library.ts";
import { App } from "./shell/app.tsx";

const client = new Client();
render(<App client={client} library={new Library(client)} />, document.body);
