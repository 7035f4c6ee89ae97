// Starts the page: from its recording if it is a saved file, else from the service.

import { PageState } from "./state.js";
import { connectControls } from "./controls.js";
import { byId } from "./dom.js";
import { LiveSource } from "./live.js";
import { Player } from "./player.js";
import { connectPreferences } from "./preferences.js";

export const page = new PageState();
const recording = byId("recording").textContent;

page.source = recording ? new Player(page) : new LiveSource(page);
connectPreferences(page);
connectControls(page);
page.source.start(recording).catch((error) => page.clear(`This page could not be read: ${error.message}`));
window.nowait = page; // for the browser's console and for tests
