// Starts the page: from the revisions that it carries if it is a saved file, else from the service.

import { Board } from "./board.js";
import { connectControls } from "./controls.js";
import { byId } from "./dom.js";
import { LiveSource } from "./live.js";
import { Player } from "./player.js";
import { connectPreferences } from "./preferences.js";

const board = new Board();
const reel = byId("reel").textContent;

board.source = reel ? new Player(board) : new LiveSource(board);
connectPreferences(board);
connectControls(board);
board.source.start(reel).catch((error) => board.clear(`This page could not be read: ${error.message}`));
window.nowait = board; // for the browser's console and for tests
